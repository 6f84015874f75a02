// Finds the watched parts of accesses, and logs them one access at a time.
#include "tools/history/HistoryLog.h"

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

/// The number of the thread that has the turn, or 0.
static uint32_t TurnHolder;

// Each peek here is of what a debugger changes, with all threads stopped, or of
// what the turn orders.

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

/// The scheduler runs one thread at a time, and may switch during an access.
static bool needsTurns() { return !InControl.Wait; }

bool hasTurn() { return !needsTurns() || peek(TurnHolder) == threadNumber(); }

static bool passTurn(uint32_t From, uint32_t To) {
  // Acquire and release: as for any mutex.
  return peek(TurnHolder) == From &&
         atomically(TurnHolder).replace(From, To, AcquireRelease);
}

bool takeTurn() {
  if (hasTurn())
    return false;
  // Counting naps, unlike a clock, leaves out the time stopped in a debugger.
  constexpr uint64_t NapMicroseconds = 200;
  constexpr unsigned Patience = 2000;
  const uint32_t Self = threadNumber();
  uint64_t Progress = 0;
  for (unsigned Naps = 0; !spinUntil([&] { return passTurn(0, Self); });
       ++Naps) {
    if (const uint64_t Now = peek(Root.AccessCount); Now != Progress) {
      Progress = Now;
      Naps = 0;
    }
    if (Naps >= Patience && passTurn(peek(TurnHolder), Self))
      break;
    kernel::nap(NapMicroseconds);
  }
  return true;
}

void endTurn() { passTurn(threadNumber(), 0); }

void forgetOthersTurn() {
  if (TurnHolder && !hasTurn())
    TurnHolder = 0;
}

static HistoryEntry *ring() {
  // Acquire, and release below: Capacity is set first.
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
  // Relaxed: atomic only for signal handlers, and threads that lost the turn.
  return atomically(Counter).add(1, Relaxed);
}

static uint64_t append(const HistoryEntry &New) {
  HistoryEntry *Entries = ring();
  const uint64_t Position = next(Root.EntryCount);
  HistoryEntry &Slot = Entries[(Position - 1) % Root.Capacity];
  // The fences are for a debugger that stops the thread here.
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
  // A handler's entries would come between the number and the entry.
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
