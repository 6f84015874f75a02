// The end of a block that succeeds.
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
  // A deferred free must still wait for the attempts that can reach its object.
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
  // An action may switch stacks, and come back in any order or not at all.
  unlinkFrameOf(T.Outermost);
  runCommitActions(T);
}

[[gnu::noinline]] static void finish(Thread &T) {
  if (watchCount())
    wakeWatchers(T);
  if (hasActions(T))
    runActions(T);
  becomeIdle(T);
}

/// Not 0 if finish has more to do than markIdle. It costs one branch to test.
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
  // Whoever overwrites its reads must know that it still has readers to wait
  // for.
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

/// Most commits concern no other thread, and need no frame.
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
  // A solo block may run any number of blocks that keep old values.
  if (T.RunsPlain && !T.Nested.Size)
    clearAccessLogs(T);
}

static void commitNested(Thread &T) {
  // Most neither have a scope nor contain anything irrevocable.
  if (T.IrrevocableDepth >= T.Depth ||
      innermostScope(T).OuterDepth == T.Depth - 1) [[unlikely]]
    return commitNestedInGeneral(T);
  --T.Depth;
}

} // namespace tmdb

using namespace tmdb;

// All but the shortest way stay out of line, so that it needs no frame.
void __tmdb_commit() {
  Thread &T = currentThread();
  if (T.Depth != 1) [[unlikely]]
    return commitNested(T);

  assert(!T.Nested.Size && !T.InUndoAction);
  // Unlikely only so that the solo way, which is shortest, takes no branch.
  if (!isSolo(T.PathTaken)) [[unlikely]]
    return T.PathTaken == Path::General ? commitInGeneral(T)
                                        : commitSpeculative(T);
  commitSolo(T);
}
