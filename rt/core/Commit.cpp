// The end of a block that succeeds. __tmdb_commit, at the end of the file,
// picks by the attempt's Path: commitSolo and commitSpeculative are shortcuts,
// and commitInGeneral serves any attempt. A nested block only closes.
#include "core/Attempt.h"
#include "core/CommitPoint.h"
#include "core/Exits.h"
#include "core/Watch.h"
#include "core/algorithms/Algorithm.h"
#include "core/threads/Statistics.h"
#include "support/Options.h"
#include "support/Report.h"

namespace tmdb {

static void awaitStickyReaders(Thread &T) {
  if (T.Displaced) [[unlikely]]
    sticky::awaitAnswers(T);
  doChoresAtTimes(T.Begun);
}

void awaitPrivacyInGeneral(Thread &T) {
  if (Chosen.IsSticky)
    return awaitStickyReaders(T);
  if (Options.Privatization)
    return snapshot::awaitPrivacy(T);
  // The user has given up privatization. But an action, such as a deferred
  // free, must still wait for the attempts that can reach its object.
  if (std::ranges::any_of(entries(T.Actions).subspan(T.Outermost.ActionMark),
                          [](const Action &Each) {
                            return Each.OnCommit || Each.OnFinal ||
                                   Each.OnSettle;
                          }))
    quiesce(T, std::max(T.Snapshot, T.Fast.Bound));
  T.Quiesced = T.Fast.Bound;
  doChoresAtTimes(T.Begun);
}

static void runActions(Thread &T) {
  // Unlink the block's frame from glibc's list first, since an action may
  // switch stacks. Such actions may come back in any order, or not at all.
  unlinkFrameOf(T.Outermost);
  runCommitActions(T);
}

/// The last steps of any commit: wakes the threads in tmdb_retry, runs the
/// commit actions, and leaves the transaction.
[[gnu::noinline]] static void finish(Thread &T) {
  if (watchCount())
    wakeWatchers(T);
  if (hasActions(T))
    runActions(T);
  becomeIdle(T);
}

/// Not 0 if `finish` has more to do than markIdle. The three tests are combined
/// into one word, so that they cost one branch.
static Word workToFinish(const Thread &T) {
  return watchCount() | (T.Actions.Size ^ T.Outermost.ActionMark) |
         T.HasLargeLogs;
}

static void countCommit(Thread &T, RunMode Mode) {
  count(T.Counts.Commits[static_cast<size_t>(Mode)]);
}

static void leaveSpeculation(Thread &T) {
  assert(!holdsRecords(T));
  countCommit(T, RunMode::Speculative);
  // While this thread still has displaced readers to wait for, it publishes
  // PastChecking. A writer that overwrites its reads then knows that it must
  // wait for those readers too; see forEachAnswer.
  publishProgress(T, T.Displaced ? PastChecking : Idle);
  stress::step();
}

[[gnu::noinline]] static void commitInGeneral(Thread &T) {
  events::BeforeCommit(T);
  heedAbortRequest(T, nullptr);
  if (isSerial(T)) {
    passCommitPoint(T, /*Commits=*/true);
    setState(T, Status::Committed);
    events::AttemptEnding(T);
    countCommit(T, T.Mode);
    leaveSerial(T);
    events::Committed(T);
  } else {
    if (hasParticipants(T))
      Sticky::commitAfterAnswers(T,
                                 [&] { passCommitPoint(T, /*Commits=*/true); });
    else
      Chosen.Commit(T);
    events::AttemptEnding(T);
    if (T.InHardware)
      count(T.Counts.HardwareCommits);
    leaveSpeculation(T);
    events::Committed(T);
    awaitPrivacyInGeneral(T);
  }
  events::TransactionEnded(T);
  finish(T);
}

[[gnu::noinline]] static void finishAfterWaking(Thread &T) {
  wakeSleepers(Serial.sleepers());
  finish(T);
}

static void commitSolo(Thread &T) {
  assert(T.Mode == RunMode::Solo && !T.IrrevocableDepth);
  setState(T, Status::Committed);
  countCommit(T, RunMode::Solo);
  Serial.unlockQuietly();
  if (const Word Sleeps = hasSleepers(Serial.sleepers());
      Sleeps | workToFinish(T)) [[unlikely]]
    return finishAfterWaking(T);
  markIdle(T);
}

[[gnu::noinline]] static void finishAfterWaiting(Thread &T) {
  wakeSleepers(T.Sleepers);
  awaitStickyReaders(T);
  finish(T);
}

/// The shortcut for the default algorithm. Most commits have no other thread to
/// tell or to wait for, and those need no frame.
[[gnu::noinline]] static void commitSpeculative(Thread &T) {
  if (!Sticky::tryCommitAtOnce(T)) [[unlikely]]
    return commitInGeneral(T);
  countCommit(T, RunMode::Speculative);
  publishQuietly(T, Idle);
  stress::step();
  if (const Word Sleeps = hasSleepers(T.Sleepers);
      (Sleeps | workToFinish(T)) || isTimeForChores(T.Begun)) [[unlikely]]
    return finishAfterWaiting(T);
  markIdle(T);
}

[[gnu::noinline]] static void commitNestedInGeneral(Thread &T) {
  if (!T.Depth) [[unlikely]]
    fatal("a jump led back into a block that had ended; do not switch stacks "
          "in one");
  const Scope *Oldest = oldestRevocableScope(T);
  closeNested(T, T.Depth - 1);
  if (canUndo(T))
    return;
  if (Oldest)
    finalizeActions(T, Oldest->ActionMark);
  // Nothing can be undone any more, so drop the old values that nested blocks
  // have logged. A block without barriers may run any number of those, and the
  // log would keep growing.
  if (T.RunsPlain && !T.Nested.Size)
    clearAccessLogs(T);
}

static void commitNested(Thread &T) {
  // Most nested blocks have no scope and contain nothing irrevocable, so only
  // the depth changes.
  if (T.IrrevocableDepth >= T.Depth ||
      innermostScope(T).OuterDepth == T.Depth - 1) [[unlikely]]
    return commitNestedInGeneral(T);
  --T.Depth;
}

} // namespace tmdb

using namespace tmdb;

// All ways but commitSolo stay out of line, so that this function needs no
// frame.
void __tmdb_commit() {
  Thread &T = currentThread();
  if (T.Depth != 1) [[unlikely]]
    return commitNested(T);

  assert(!T.Nested.Size && !T.InUndoAction);
  // This is marked unlikely only so that the solo way, which is the shortest,
  // takes no branch.
  if (!isSolo(T.PathTaken)) [[unlikely]]
    return T.PathTaken == Path::General ? commitInGeneral(T)
                                        : commitSpeculative(T);
  commitSolo(T);
}
