// Finds the watched parts of an access, and keeps the ring of entries.
#include "tools/history/History.h"

#include "core/Seam.h"
#include "support/System.h"
#include "tools/common/Crash.h"
#include "tools/common/Peek.h"
#include "tools/common/Probes.h"

#include <algorithm>

using namespace tmdb;

constinit HistoryRoot __tmdb_history = [] {
  HistoryRoot Root = {};
  Root.Version = DebugVersion;
  Root.EntrySize = sizeof(HistoryEntry);
  return Root;
}();

namespace tmdb::history {

static HistoryRoot &Root = __tmdb_history;

// The peeks in this file need no ordering. They read what a debugger changes
// only while all threads are stopped.

bool isWatching() { return peek(Root.SlotsUsed); }

WatchedRange firstWatched(uint64_t Begin, uint64_t End) {
  WatchedRange First = {End, 0};
  for (const WatchedRange &Each :
       std::span(Root.Watches, peek(Root.SlotsUsed))) {
    const uint64_t From = std::max(Begin, Each.Address);
    const uint64_t To = std::min(End, Each.Address + Each.Size);
    if (From < To && (From < First.Address ||
                      (From == First.Address && To - From > First.Size)))
      First = {From, To - From};
  }
  return First;
}

/// Allocates the ring when it is first needed.
static HistoryEntry *ring() {
  // Acquire, with the release below: a thread that sees the ring sees Capacity.
  HistoryEntry *Entries = atomically(Root.Entries).load(Acquire);
  if (Entries)
    return Entries;
  Root.Capacity = HistorySize;
  const size_t Size = Root.Capacity * sizeof(HistoryEntry);
  auto *New = static_cast<HistoryEntry *>(
      mapPages(Size, "the history; lower history_size"));
  if (atomically(Root.Entries).replace(nullptr, New, Release))
    return New;
  unmapPages(New, Size);
  return ring();
}

static uint64_t next(uint64_t &Counter) {
  // Relaxed: the access lock orders the counters. They are atomic only for the
  // sake of signal handlers, and of threads whose lock was taken from them.
  return atomically(Counter).add(1, Relaxed);
}

static uint64_t append(const HistoryEntry &New) {
  HistoryEntry *Entries = ring();
  const uint64_t Position = next(Root.EntryCount);
  HistoryEntry &Slot = Entries[(Position - 1) % Root.Capacity];
  // The fences are for a debugger that stops the thread here: it must find
  // Position 0 for as long as the entry is incomplete.
  Slot.Position = 0;
  compilerFence();
  Slot = New;
  compilerFence();
  Slot.Position = Position;
  return Position;
}

static void describeLocks(HistoryEntry &Entry) {
  const std::span<const probes::HeldLock> Held = probes::OwnState.Held;
  Entry.LockCount = Held.size();
  std::ranges::transform(
      Held.last(std::min(Held.size(), std::size(Entry.Locks))), Entry.Locks,
      [](const probes::HeldLock &Each) {
        return HistoryLock{Each.Address, Each.TakenAt, Each.IsShared};
      });
}

void record(uint64_t Address, uint64_t Size, uint32_t Flags, const Site *Source,
            Positions &Added, FunctionRef<void(HistoryEntry &)> SetValues) {
  // Past this many pieces, one entry without values stands for the rest, so
  // that one large copy does not push out everything else.
  constexpr unsigned MostPieces = 8;
  // A signal handler must not add entries after this access has taken its
  // number and before it has added its own, or the ring would be out of order.
  const SignalGuard NoHandlers;
  provideSignalStack();
  HistoryEntry Common = {};
  Common.Order = next(Root.AccessCount);
  Common.Source = Source;
  Common.Thread = threadNumber();
  Common.Flags = Flags;
  describeLocks(Common);
  describeTransaction(Common);

  const uint64_t End = Address + Size;
  for (unsigned Pieces = 0;; ++Pieces) {
    const WatchedRange Part = firstWatched(Address, End);
    if (!Part.Size)
      return;
    HistoryEntry New = Common;
    New.Address = Part.Address;
    New.Size =
        Pieces < MostPieces ? std::min(Part.Size, sizeof(New.Old)) : Part.Size;
    if (New.Size <= sizeof(New.Old))
      SetValues(New);
    Added.Last = append(New);
    if (!Added.First)
      Added.First = Added.Last;
    Address = New.Address + New.Size;
  }
}

HistoryEntry *entryAt(uint64_t Position) {
  HistoryEntry *Entries = ring();
  HistoryEntry &Slot = Entries[(Position - 1) % Root.Capacity];
  return Slot.Position == Position ? &Slot : nullptr;
}

void forEachOwnEntry(Positions Range, FunctionRef<bool(HistoryEntry &)> Visit) {
  for (uint64_t At = Range.Last;
       At && At >= Range.First && Range.Last - At < Root.Capacity; --At)
    if (HistoryEntry *Each = entryAt(At);
        Each && Each->Thread == threadNumber() && !Visit(*Each))
      return;
}

} // namespace tmdb::history
