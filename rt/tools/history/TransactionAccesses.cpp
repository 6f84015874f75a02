// Records the accesses of transactions, which come from the core's events. An
// entry is first marked as still running, and gets its outcome when the attempt
// ends or a nested block round it is cancelled.
#include "core/Seam.h"
#include "support/System.h"
#include "tools/common/CallPaths.h"
#include "tools/common/Probes.h"
#include "tools/history/AccessLock.h"
#include "tools/history/History.h"

#include <algorithm>
#include <string.h>
#include <utility>

namespace tmdb::history {
namespace {

constexpr uint32_t NoScope = UINT32_MAX;

/// The state of the calling thread's attempt.
struct AttemptState {
  /// The attempt's entries are all at or after this position. It is 0 if the
  /// attempt has none.
  uint64_t FirstPosition = 0;
  /// Of the nested blocks that may cancel and that began since the thread's
  /// last entry, the least number of blocks round one. It goes into the next
  /// entry, which thereby shows where such a block's entries begin.
  uint32_t OpenedDepth = NoScope;
  /// The thread is in a watched access, for which it took the access lock. It
  /// releases the lock while it waits for another transaction.
  bool TookLock = false;
  /// The size of the undo log, and the buffered bytes at the address, just
  /// before the latest watched write. findOldValue needs them.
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
  if (std::exchange(Own.TookLock, false))
    releaseAccessLock();
}

/// Gives an outcome to the attempt's entries that have none. It goes back to
/// the start of the latest block that may cancel and has at most Depth blocks
/// round it, so a Depth of 0 covers the whole attempt.
static void setOutcome(tm_db_outcome Outcome, uint32_t Depth) {
  // If that block began after the thread's last entry, it has no entries.
  if (!Own.FirstPosition || Own.OpenedDepth <= Depth)
    return;
  const bool TookLock = takeAccessLock();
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
  if (TookLock)
    releaseAccessLock();
}

static void beforeAttempt(const Thread &, RunMode, Needs &Wanted) {
  if (!isWatching())
    return;
  Wanted |= EveryAccess;
  probes::wake();
}

static void attemptEnding(const Thread &T) {
  setOutcome(T.State != Status::Aborted                   ? TM_DB_WAS_COMMITTED
             : T.LastAbort.Cause == AbortCause::Cancelled ? TM_DB_WAS_CANCELLED
                                                          : TM_DB_WAS_ABORTED,
             0);
  Own = {};
}

static void beforeNestedCancel(const Thread &, const Scope &Target) {
  setOutcome(TM_DB_WAS_CANCELLED, Target.OuterDepth);
}

static bool isWatched(Access Where) {
  const Word Address = accessAddress(Where);
  return firstWatched(Address, Address + accessSize(Where)).Size;
}

static void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                         const Site *) {
  if (!isWatched(Where))
    return;
  Own.TookLock = takeAccessLock();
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
  // The write is only in the write buffer, so nothing has yet shown that its
  // address is valid.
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
           Entry.IsInexact = !holdsAccessLock();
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
  // Release the access lock during a wait, since the transaction that this one
  // waits for may need the lock in order to finish.
  Self.on(events::BeforeWait, [](const Thread &, const WaitRecord &) {
    if (Own.TookLock)
      releaseAccessLock();
  });
  Self.on(events::AfterWait, [](const Thread &) {
    if (Own.TookLock)
      takeAccessLock();
  });
  return Self;
}

} // namespace tmdb::history
