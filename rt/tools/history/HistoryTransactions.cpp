// Records the accesses that come through barriers, and what became of them.
#include "core/Seam.h"
#include "support/System.h"
#include "tools/common/CallPaths.h"
#include "tools/common/Probes.h"
#include "tools/history/HistoryLog.h"

#include <algorithm>
#include <string.h>
#include <utility>

namespace tmdb::history {
namespace {

constexpr uint32_t NoScope = UINT32_MAX;

/// Of the calling thread.
struct AttemptState {
  /// No entry of the attempt is older; 0 if it has none.
  uint64_t FirstPosition = 0;
  uint32_t OpenedDepth = NoScope;
  /// It is in a watched access, and has the turn unless it is waiting.
  bool TookTurn = false;
  /// From before the latest watched write.
  size_t UndoSize = 0;
  Overlay Buffered = {};
};

thread_local constinit AttemptState Own;

} // namespace

void describeTransaction(HistoryEntry &Entry) {
  if (!inTransaction() || ownThread()->State != Status::Active)
    return;
  Entry.Outcome = TM_DB_STILL_RUNS;
  Entry.Begun = ownThread()->Begun;
  Entry.Retries = ownThread()->Retries;
  Entry.OpenedDepth = std::exchange(Own.OpenedDepth, NoScope);
  if (!Own.FirstPosition)
    Own.FirstPosition = __tmdb_history.EntryCount + 1;
}

static void blockEntered(const Thread &T, const Block &Source, Body,
                         const Checkpoint *) {
  if (T.Depth > 1 && mayCancel(Source) && T.ShowsWrites)
    Own.OpenedDepth = std::min(Own.OpenedDepth, T.Depth - 1);
}

static void leaveAccess(const Thread &) {
  if (std::exchange(Own.TookTurn, false))
    endTurn();
}

/// Decides the attempt's entries, back to the start of the latest scope that
/// had at most Depth blocks around it.
static void decide(tm_db_outcome Outcome, uint32_t Depth) {
  if (!Own.FirstPosition || Own.OpenedDepth <= Depth)
    return;
  const bool TookTurn = takeTurn();
  uint64_t Earliest = 0;
  forEachOwnEntry({Own.FirstPosition, __tmdb_history.EntryCount},
                  [&](HistoryEntry &Entry) {
                    if (Entry.Outcome == TM_DB_OUTSIDE)
                      return true;
                    if (Entry.Order < Earliest)
                      return false;
                    if (Entry.OpenedDepth <= Depth)
                      Earliest = Entry.Order;
                    if (Entry.Outcome == TM_DB_STILL_RUNS)
                      Entry.Outcome = Outcome;
                    return true;
                  });
  if (TookTurn)
    endTurn();
}

static void beforeAttempt(const Thread &, RunMode, Needs &Wanted) {
  if (!isWatching())
    return;
  Wanted |= EveryAccess;
  probes::wake();
}

static void attemptEnding(const Thread &T) {
  decide(T.State != Status::Aborted                   ? TM_DB_WAS_COMMITTED
         : T.LastAbort.Cause == AbortCause::Cancelled ? TM_DB_WAS_CANCELLED
                                                      : TM_DB_WAS_ABORTED,
         0);
  Own = {};
}

static void beforeNestedCancel(const Thread &, const Scope &Target) {
  decide(TM_DB_WAS_CANCELLED, Target.OuterDepth);
}

static bool isWatched(Access Where) {
  const Word Address = accessAddress(Where);
  return firstWatched(Address, Address + accessSize(Where)).Size;
}

static void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                         const Site *) {
  if (!isWatched(Where))
    return;
  Own.TookTurn = takeTurn();
  if (Kind == AccessKind::Read)
    return;
  Own.UndoSize = undoLog(T).size();
  Own.Buffered = findBuffered(T, accessAddress(Where), accessSize(Where));
}

/// What the transaction would have read just before the write that it has done.
static bool findOldValue(const Thread &T, Access Where, Word &Value) {
  const std::span<const UndoEntry> Log = undoLog(T);
  if (Log.size() > Own.UndoSize && Log.back().Where == Where) {
    Value = Log.back().OldValue;
    return true;
  }
  // The write is only buffered, so its address may be wild.
  const bool IsKnown =
      kernel::readSafely(&Value, accessAddress(Where), accessSize(Where));
  Value =
      (Value & ~Own.Buffered.Mask) | (Own.Buffered.Value & Own.Buffered.Mask);
  return IsKnown;
}

static void afterAccess(const Thread &T, AccessKind Kind, Access Where,
                        Word Value, const Site *Source) {
  if (!isWatched(Where))
    return leaveAccess(T);
  const bool IsWrite = Kind != AccessKind::Read;
  Word Old = IsWrite ? 0 : Value;
  const bool HasOld = !IsWrite || findOldValue(T, Where, Old);
  Positions Added;
  record(accessAddress(Where), accessSize(Where),
         IsWrite ? AccessWrites : AccessReads, withCallers(T, Source), Added,
         [&](HistoryEntry &Entry) {
           const Word Shift = 8 * (Entry.Address - accessAddress(Where));
           const Word Before = Old >> Shift, After = Value >> Shift;
           memcpy(Entry.Old, &Before, sizeof(Word));
           memcpy(Entry.New, &After, sizeof(Word));
           Entry.HasOld = HasOld;
           Entry.HasNew = IsWrite;
           Entry.IsInexact = !hasTurn();
         });
  leaveAccess(T);
}

Tool listenToTransactions() {
  const Tool Self = Tool::enlist(NoSolo | WholeLogs);
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::BlockEntered, blockEntered);
  Self.on(events::BeforeAccess, beforeAccess);
  Self.on(events::AfterAccess, afterAccess);
  Self.on(events::BeforeNestedCancel, beforeNestedCancel);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(events::BeforeCommit, leaveAccess);
  Self.on(events::BeforeRollback, leaveAccess);
  // The transaction that it waits for may need the turn.
  Self.on(events::BeforeWait, [](const Thread &, const WaitRecord &) {
    if (Own.TookTurn)
      endTurn();
  });
  Self.on(events::AfterWait, [](const Thread &) {
    if (Own.TookTurn)
      takeTurn();
  });
  return Self;
}

} // namespace tmdb::history
