// Starts the history, and records the accesses that come through probes.
#include "core/Seam.h"
#include "support/Report.h"
#include "support/System.h"
#include "tools/common/BetweenTools.h"
#include "tools/common/Crash.h"
#include "tools/common/Probes.h"
#include "tools/history/HistoryLog.h"

namespace tmdb::history {

using namespace abi;

namespace {

/// An access whose second probe has yet to come.
struct OpenAccess {
  /// The frame of its first probe, or 0 while that is being entered.
  Word Frame = 0;
  Positions Entries;
  bool MayBeSource = false;
  bool TookTurn = false;
  /// A signal handler accessed watched memory meanwhile, and either wrote.
  bool WasOvertaken = false;
};

/// A signal handler's accesses lie above the one that it interrupted. They are
/// listed, watched or not, so that its second probes close only its own.
struct OpenAccesses {
  unsigned Count = 0;
  OpenAccess Stack[4];
};

} // namespace

static thread_local constinit OpenAccesses Open;

static void closeAccess(bool HasFinished) {
  OpenAccess &Top = Open.Stack[Open.Count - 1];
  const bool IsExact = hasTurn() && !Top.WasOvertaken;
  if (HasFinished)
    forEachOwnEntry(Top.Entries, [&](HistoryEntry &Entry) {
      if ((Entry.Flags & AccessWrites) && Entry.Size <= sizeof(Entry.New))
        Entry.HasNew = kernel::readSafely(Entry.New, Entry.Address, Entry.Size);
      Entry.IsInexact = !IsExact;
      return true;
    });
  if (Top.TookTurn)
    endTurn();
  Top = {};
  compilerFence();
  --Open.Count;
}

static OpenAccess &openAccess(Word Frame, uint32_t Flags) {
  while (Open.Count) {
    OpenAccess &Top = Open.Stack[Open.Count - 1];
    if (Top.Frame == Frame && Top.MayBeSource && Flags == AccessWrites)
      return Top;
    // A handler runs deeper. Otherwise one has jumped out of that access.
    if ((!Top.Frame || Frame < Top.Frame) && Open.Count < std::size(Open.Stack))
      break;
    closeAccess(false);
  }
  OpenAccess &New = Open.Stack[Open.Count++];
  compilerFence();
  New.Frame = Frame;
  return New;
}

/// The scheduler has let the thread go on by now.
static void beforeAccess(const probes::Probe &At, uintptr_t Address,
                         size_t Size, uint32_t Flags) {
  const bool IsWatched = firstWatched(Address, Address + Size).Size;
  if (!IsWatched && !Open.Count)
    return;
  OpenAccess &Own = openAccess(At.Frame, Flags);
  Own.MayBeSource = Flags == AccessReads;
  if (!IsWatched)
    return;
  for (OpenAccess *Outer = Open.Stack; Outer != &Own; ++Outer)
    Outer->WasOvertaken |= (Flags & AccessWrites) || !Outer->MayBeSource;
  Own.TookTurn |= takeTurn();
  // The probe's own line comes first: a signal handler may have changed Latest.
  const Site *Latest = probes::OwnState.Latest;
  const Site *Source =
      At.Source->Kind == SiteKind::Traced || !Latest ? At.Source : Latest;
  // If the memory is gone, it is the program's own access that should fault.
  record(Address, Size, Flags, Source, Own.Entries, [](HistoryEntry &Entry) {
    Entry.HasOld = kernel::readSafely(Entry.Old, Entry.Address, Entry.Size);
  });
}

static void afterAccess() {
  if (Open.Count)
    closeAccess(true);
}

void startTool() {
  if (!HistorySize)
    usageError("TMDB_OPTIONS: 'history_size' must be at least 1");
  pthread_atfork(nullptr, nullptr, forgetOthersTurn);
  if (*WatchedNames) {
    watchByName(WatchedNames);
    static constinit CrashHandler Printer = {[](int) { print(); }};
    addCrashHandler(Printer);
  }
  const Tool Self = listenToTransactions();
  Self.on(events::ProgramEnding, [](int &) { print(); });
  Self.on(probes::BeforeAccess, beforeAccess);
  Self.on(probes::AfterAccess, afterAccess);
  Self.on(RunFailing, print);
  // A debugger that sees this finds the rest done. An earlier one left it to
  // us.
  compilerFence();
  __tmdb_history.Tool = Self.Number + 1;
  compilerFence();
  if (!isWatching())
    return;
  Self.turnOn();
  probes::wake();
}

} // namespace tmdb::history
