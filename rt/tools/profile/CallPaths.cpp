// Unwinding takes microseconds. So each thread remembers where on its stack the
// return addresses of a path lay, and later only checks that they lie there.
#include "tools/profile/Heap.h"

#include "support/HashTable.h"
#include "tools/common/ThreadExit.h"

#include <bit>
#include <unwind.h>
#include <utility>

namespace tmdb::profile {
namespace {

struct Sighting {
  /// Frames are compared this many at a time, which takes fewer branches.
  static constexpr uint32_t Batch = 4;
  static_assert(area::AllocationDepth % Batch == 0);

  const uint64_t *Slot;
  uint32_t Number;
  uint32_t Depth;
  /// In words from Slot.
  uint16_t Offsets[area::AllocationDepth];
  CallPath Path;

  [[gnu::no_sanitize_address]] bool isCurrent(const uint64_t *At) const {
    if (At != Slot)
      return false;
    // In order, since only a frame that is there vouches for the next slot.
    for (size_t First = 0; First != Depth; First += Batch)
      for (size_t I = 0; I != Batch; ++I)
        if (returnAddressIn(At[Offsets[First + I]]) !=
            Path.ReturnAddresses[First + I]) [[unlikely]]
          return false;
    return true;
  }

  /// By repeating the outermost frame.
  void fillLastBatch() {
    for (; Depth % Batch; ++Depth) {
      Offsets[Depth] = Offsets[Depth - 1];
      Path.ReturnAddresses[Depth] = Path.ReturnAddresses[Depth - 1];
    }
  }
};

struct Walk {
  Sighting &Seen;
  ReturnSlotFinder Slots;
};

struct Cache {
  static constexpr size_t Sets = 128, Ways = 8;

  /// Interleaved, so that sets with one entry take few pages.
  Sighting Entries[Ways][Sets];
  uint8_t NextWay[Sets];
};

} // namespace

static constexpr size_t MostPaths = size_t{1} << PathNumberBits;
static constexpr size_t PathsInChunk = 1024;

static constinit HashTable<uint32_t> Numbers;
static CallPath *Chunks[MostPaths / PathsInChunk];

static thread_local Cache *OwnCache;
/// The unwinder may allocate, and so may a thread that is ending.
static thread_local bool IsOff;

const CallPath *pathNumbered(uint32_t Number) {
  return Number ? &Chunks[Number / PathsInChunk][Number % PathsInChunk]
                : nullptr;
}

static uint32_t intern(const CallPath &Path) {
  uint64_t Key = 0;
  for (const uint64_t Frame : Path.ReturnAddresses)
    Key = extendHash(Key, Frame);
  const MutexGuard Guard(HeapMutex);
  if (const uint32_t *Known = Numbers.find(Key))
    return *Known;
  const size_t Number = Numbers.size() + 1;
  if (Number == MostPaths)
    return 0;
  CallPath *&Chunk = Chunks[Number / PathsInChunk];
  if (!Chunk)
    Chunk = static_cast<CallPath *>(
        mapPages(PathsInChunk * sizeof(CallPath), "allocation sites"));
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
  IsOff = true;
  unmapPages(std::exchange(OwnCache, nullptr), sizeof(Cache));
}
using CacheExit = AtThreadExit<releaseCache, 1>;

[[gnu::noinline]] static uint32_t discover(const uint64_t *Slot, size_t Set) {
  if (IsOff)
    return 0;
  const OwnCalls Unrecorded;
  IsOff = true;
  if (!OwnCache) {
    OwnCache =
        static_cast<Cache *>(mapPages(sizeof(Cache), "allocation sites"));
    CacheExit::enrol();
  }
  Sighting Seen = {};
  Seen.Slot = Slot;
  Walk Up = {Seen, {}};
  _Unwind_Backtrace(addFrame, &Up);
  if (!Seen.Depth)
    Seen.Path.ReturnAddresses[Seen.Depth++] = returnAddressIn(*Slot);
  Seen.Number = intern(Seen.Path);
  Seen.fillLastBatch();
  OwnCache->Entries[OwnCache->NextWay[Set]++ % Cache::Ways][Set] = Seen;
  IsOff = false;
  return Seen.Number;
}

uint32_t numberOfPath(const uint64_t *Slot) {
  // The top bits of a product depend on all the others.
  const size_t Set = (std::bit_cast<uintptr_t>(Slot) ^ *Slot << 16) *
                     GoldenRatio / (UINT64_MAX / Cache::Sets + 1);
  if (const Cache *Own = OwnCache)
#pragma nounroll
    for (const auto &Way : Own->Entries)
      if (Way[Set].isCurrent(Slot))
        return Way[Set].Number;
  return discover(Slot, Set);
}

void prepareCallPaths() { CacheExit::prepare(); }

} // namespace tmdb::profile
