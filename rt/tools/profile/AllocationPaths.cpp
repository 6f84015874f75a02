// Unwinding the stack takes microseconds, which is too slow for every call of
// malloc. So each thread caches the paths that it has seen, with the stack
// slots in which their return addresses lay. A later allocation has the same
// path if the same addresses are in the same slots.
#include "tools/profile/AllocationPaths.h"

#include "support/HashTable.h"
#include "tools/common/ThreadExit.h"

#include <bit>
#include <unwind.h>
#include <utility>

namespace tmdb::profile {
namespace {

/// A path that the thread has unwound, and where it lay on the stack.
struct CachedPath {
  /// Frames are compared this many at a time, which takes fewer branches.
  static constexpr uint32_t Batch = 4;
  static_assert(area::AllocationDepth % Batch == 0);

  /// The slot of the innermost return address.
  const uint64_t *Slot;
  uint32_t Number;
  uint32_t Depth;
  /// The distance in words from Slot to each return address.
  uint16_t Offsets[area::AllocationDepth];
  AllocationPath Path;

  [[gnu::no_sanitize_address]] bool isCurrent(const uint64_t *At) const {
    if (At != Slot)
      return false;
    // Compare from the innermost frame outwards. Each match proves that the
    // next frame exists, so no slot is read unless it is on the stack.
    for (size_t First = 0; First != Depth; First += Batch)
      for (size_t I = 0; I != Batch; ++I)
        if (returnAddressIn(At[Offsets[First + I]]) !=
            Path.ReturnAddresses[First + I]) [[unlikely]]
          return false;
    return true;
  }

  /// Pads the path to whole batches, by repeating the outermost frame.
  void fillLastBatch() {
    for (; Depth % Batch; ++Depth) {
      Offsets[Depth] = Offsets[Depth - 1];
      Path.ReturnAddresses[Depth] = Path.ReturnAddresses[Depth - 1];
    }
  }
};

struct Walk {
  CachedPath &Seen;
  ReturnSlotFinder Slots;
};

struct Cache {
  static constexpr size_t Sets = 128, Ways = 8;

  /// The way is the first index, so that while most sets have only one entry,
  /// the entries in use lie together and take few pages.
  CachedPath Entries[Ways][Sets];
  uint8_t NextWay[Sets];
};

} // namespace

static constexpr size_t MostPaths = size_t{1} << PathNumberBits;
static constexpr size_t PathsInChunk = 1024;

static constinit HashTable<uint32_t> Numbers;
static AllocationPath *Chunks[MostPaths / PathsInChunk];

static thread_local Cache *OwnCache;
/// Set while the thread must not unwind: during an unwinding, since the
/// unwinder may itself allocate, and once the thread's cache is freed at its
/// exit.
static thread_local bool MustNotUnwind;

const AllocationPath *pathNumbered(uint32_t Number) {
  return Number ? &Chunks[Number / PathsInChunk][Number % PathsInChunk]
                : nullptr;
}

/// Returns the path's number, which is the same for all threads, or 0 if the
/// numbers have run out.
static uint32_t intern(const AllocationPath &Path) {
  uint64_t Key = 0;
  for (const uint64_t Frame : Path.ReturnAddresses)
    Key = extendHash(Key, Frame);
  const MutexGuard Guard(PathsMutex);
  if (const uint32_t *Known = Numbers.find(Key))
    return *Known;
  const size_t Number = Numbers.size() + 1;
  if (Number == MostPaths)
    return 0;
  AllocationPath *&Chunk = Chunks[Number / PathsInChunk];
  if (!Chunk)
    Chunk = static_cast<AllocationPath *>(
        mapPages(PathsInChunk * sizeof(AllocationPath), "allocation sites"));
  Chunk[Number % PathsInChunk] = Path;
  return Numbers[Key] = Number;
}

static _Unwind_Reason_Code addFrame(_Unwind_Context *Frame, void *Argument) {
  auto &[Seen, Slots] = *static_cast<Walk *>(Argument);
  const uint64_t *Slot = Slots.next(Frame);
  if (Slot < Seen.Slot && !Seen.Depth)
    return _URC_NO_REASON;
  int IsSignal = 0;
  const uint64_t Address = _Unwind_GetIPInfo(Frame, &IsSignal);
  const size_t Offset = Slot - Seen.Slot;
  if (!Address || IsSignal || Offset > UINT16_MAX ||
      returnAddressIn(*Slot) != Address)
    return _URC_END_OF_STACK;
  Seen.Offsets[Seen.Depth] = Offset;
  Seen.Path.ReturnAddresses[Seen.Depth] = Address;
  return ++Seen.Depth == area::AllocationDepth ? _URC_END_OF_STACK
                                               : _URC_NO_REASON;
}

static void releaseCache() {
  MustNotUnwind = true;
  unmapPages(std::exchange(OwnCache, nullptr), sizeof(Cache));
}
using CacheExit = AtThreadExit<releaseCache, 1>;

/// Unwinds the stack, and adds the path to the given set of the cache.
[[gnu::noinline]] static uint32_t unwindAndCache(const uint64_t *Slot,
                                                 size_t Set) {
  if (MustNotUnwind)
    return 0;
  const OwnCalls Unrecorded;
  MustNotUnwind = true;
  if (!OwnCache) {
    OwnCache =
        static_cast<Cache *>(mapPages(sizeof(Cache), "allocation sites"));
    CacheExit::enrol();
  }
  CachedPath Seen = {};
  Seen.Slot = Slot;
  Walk Up = {Seen, {}};
  _Unwind_Backtrace(addFrame, &Up);
  if (!Seen.Depth)
    Seen.Path.ReturnAddresses[Seen.Depth++] = returnAddressIn(*Slot);
  Seen.Number = intern(Seen.Path);
  Seen.fillLastBatch();
  OwnCache->Entries[OwnCache->NextWay[Set]++ % Cache::Ways][Set] = Seen;
  MustNotUnwind = false;
  return Seen.Number;
}

uint32_t numberOfPath(const uint64_t *Slot) {
  // Multiplicative hashing: the set comes from the top bits of the product,
  // which depend on all the bits of the slot and the return address.
  const size_t Set = (std::bit_cast<uintptr_t>(Slot) ^ *Slot << 16) *
                     GoldenRatio / (UINT64_MAX / Cache::Sets + 1);
  if (const Cache *Own = OwnCache)
#pragma nounroll
    for (const auto &Way : Own->Entries)
      if (Way[Set].isCurrent(Slot))
        return Way[Set].Number;
  return unwindAndCache(Slot, Set);
}

void prepareAllocationPaths() { CacheExit::prepare(); }

} // namespace tmdb::profile
