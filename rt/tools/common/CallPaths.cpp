// Unwinding the stack costs a hundred times as much as an access, so each path
// is unwound only once. A table remembers where on the stack the path's return
// addresses were. A later access has the same path if the same addresses are in
// the same stack slots.
#include "tools/common/CallPaths.h"

#include "tmdb/debug/CallPath.h"

#include <string.h>
#include <unwind.h>

namespace tmdb {
namespace {

struct KnownPath {
  CallPath Path;
  /// The frame address of withCallers, and for each return address the distance
  /// in bytes from there up to its stack slot.
  Word Frame;
  uint32_t Offsets[CallPath::MostCalls];
  uint32_t Count;
  /// The next entry in the same bucket.
  const KnownPath *Older;

  Word slot(size_t Index) const {
    return returnAddressIn(
        *std::bit_cast<const Word *>(Frame + Offsets[Index]));
  }
  /// Compares from the innermost frame outwards. Each match proves that the
  /// next frame exists, so no slot is read unless it is on the stack.
  bool isOnStack() const {
    for (size_t I = 0; I != Count; ++I)
      if (slot(I) != Path.Returns[I])
        return false;
    return true;
  }
};

/// A recursive function has any number of paths. So these limits bound the
/// table and each bucket's chain, and further paths are not kept.
constexpr size_t MostPaths = size_t{1} << 16, LongestChain = 256;

/// A published entry never changes or goes away, since a debugger may stop the
/// process and read it at any time.
struct PathTable {
  Atomic<size_t> Used;
  Atomic<const KnownPath *> Buckets[MostPaths];
  KnownPath Entries[MostPaths];
};

} // namespace

static PathTable &table() {
  static constinit Atomic<PathTable *> Table = {};
  // All accesses are relaxed: a new table holds only the zeros that the kernel
  // supplies, so there are no contents to publish.
  if (!Table.load(Relaxed)) {
    const OwnCalls Unrecorded;
    void *New = mapPages(sizeof(PathTable), "a debugger's paths of calls");
    if (!Table.replace(nullptr, static_cast<PathTable *>(New), Relaxed))
      unmapPages(New, sizeof(PathTable));
  }
  return *Table.load(Relaxed);
}

/// Fills in New with the calls whose frames lie between New.Frame and the stack
/// address Top, which is where the outermost block began.
static void unwind(KnownPath &New, Word Top) {
  ReturnSlotFinder Slots;
  auto Add = [&](_Unwind_Context *Context) {
    const Word Slot = addressOf(Slots.next(Context));
    if (Slot < New.Frame)
      return true;
    if (Slot >= Top || Slot - New.Frame > UINT32_MAX)
      return false;
    New.Offsets[New.Count] = Slot - New.Frame;
    // The path ends at a signal's frame, which keeps its return address
    // somewhere other than this slot.
    if (New.slot(New.Count) != _Unwind_GetIP(Context))
      return false;
    New.Path.Returns[New.Count] = New.slot(New.Count);
    return ++New.Count != CallPath::MostCalls;
  };
  const OwnCalls Unrecorded;
  const ErrnoGuard Guard;
  _Unwind_Backtrace(
      [](_Unwind_Context *Context, void *Given) {
        return (*static_cast<decltype(Add) *>(Given))(Context)
                   ? _URC_NO_REASON
                   : _URC_END_OF_STACK;
      },
      &Add);
}

[[gnu::noinline]] const Site *withCallers(const Thread &T, const Site *Source) {
  if (Source && !strstr(Source->File.get(), "/include/c++/"))
    return Source;
  const auto Tagged = [](const KnownPath &Known) {
    return std::bit_cast<const Site *>(addressOf(&Known.Path) + CallPath::Tag);
  };
  const Word Frame = addressOf(__builtin_frame_address(0));
  PathTable &Table = table();
  auto &Bucket = Table.Buckets[(addressOf(Source) / alignof(Site) +
                                Frame / sizeof(Word) * 4099) %
                               MostPaths];
  // Acquire, with the release below: a thread that finds an entry sees it
  // filled in.
  const KnownPath *const Newest = Bucket.load(Acquire);
  size_t Length = 0;
  for (const KnownPath *Each = Newest; Each; Each = Each->Older, ++Length)
    if (Each->Path.Source == Source && Each->Frame == Frame &&
        Each->isOnStack())
      return Tagged(*Each);

  // Relaxed: the counter only gives each caller a different entry.
  const size_t Index =
      Length < LongestChain ? Table.Used.add(1, Relaxed) : MostPaths;
  if (Index >= MostPaths)
    return Source;
  KnownPath &New = Table.Entries[Index];
  New.Path.Source = Source;
  New.Frame = Frame;
  New.Older = Newest;
  unwind(New, T.Outermost.Resume.StackPointer);
  // If another thread has changed the bucket meanwhile, the entry stays out of
  // the table. It is still valid, and the path is unwound again next time.
  Bucket.replace(Newest, &New, Release);
  return Tagged(New);
}

const Site *withoutCallers(const Site *Source) {
  if (!(addressOf(Source) & CallPath::Tag))
    return Source;
  return std::bit_cast<const CallPath *>(addressOf(Source) - CallPath::Tag)
      ->Source;
}

} // namespace tmdb
