// Unwinding costs a hundred times as much as an access, so each path is unwound
// once. It is known again by finding its return addresses where they were.
#include "tools/common/CallPaths.h"

#include "tmdb/debug/CallPath.h"

#include <string.h>
#include <unwind.h>

namespace tmdb {
namespace {

struct KnownPath {
  CallPath Path;
  /// The frame of withCallers, and how far above it each return address lies.
  Word Frame;
  uint32_t Offsets[CallPath::MostCalls];
  uint32_t Count;
  const KnownPath *Older;

  Word slot(size_t Index) const {
    return returnAddressIn(
        *std::bit_cast<const Word *>(Frame + Offsets[Index]));
  }
  /// From the innermost, so that each frame is known to exist when it is read.
  bool isOnStack() const {
    for (size_t I = 0; I != Count; ++I)
      if (slot(I) != Path.Returns[I])
        return false;
    return true;
  }
};

/// Recursion makes paths without end. Those beyond these limits are not kept.
constexpr size_t MostPaths = size_t{1} << 16, LongestChain = 256;

/// Entries never change or go away, since a debugger may look at any time.
struct PathTable {
  Atomic<size_t> Used;
  Atomic<const KnownPath *> Buckets[MostPaths];
  KnownPath Entries[MostPaths];
};

} // namespace

static PathTable &table() {
  static constinit Atomic<PathTable *> Table = {};
  // Relaxed, all: the pages are zero before the system hands them over.
  if (!Table.load(Relaxed)) {
    const OwnCalls Unrecorded;
    void *New = mapPages(sizeof(PathTable), "a debugger's paths of calls");
    if (!Table.replace(nullptr, static_cast<PathTable *>(New), Relaxed))
      unmapPages(New, sizeof(PathTable));
  }
  return *Table.load(Relaxed);
}

/// Takes the calls below Top.
static void unwind(KnownPath &New, Word Top) {
  ReturnSlotFinder Slots;
  auto Add = [&](_Unwind_Context *Context) {
    const Word Slot = addressOf(Slots.next(Context));
    if (Slot < New.Frame)
      return true;
    if (Slot >= Top || Slot - New.Frame > UINT32_MAX)
      return false;
    New.Offsets[New.Count] = Slot - New.Frame;
    // A signal's frame keeps the address elsewhere.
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
  // Acquire, and release below: an entry is filled in before it is found.
  const KnownPath *const Newest = Bucket.load(Acquire);
  size_t Length = 0;
  for (const KnownPath *Each = Newest; Each; Each = Each->Older, ++Length)
    if (Each->Path.Source == Source && Each->Frame == Frame &&
        Each->isOnStack())
      return Tagged(*Each);

  // Relaxed: it only hands out entries.
  const size_t Index =
      Length < LongestChain ? Table.Used.add(1, Relaxed) : MostPaths;
  if (Index >= MostPaths)
    return Source;
  KnownPath &New = Table.Entries[Index];
  New.Path.Source = Source;
  New.Frame = Frame;
  New.Older = Newest;
  unwind(New, T.Outermost.Resume.StackPointer);
  // If another thread came first, this path is unwound again next time.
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
