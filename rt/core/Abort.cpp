// Rolling a block back: to run it again after an abort or tmdb_retry, or to
// skip it after a cancel.
#include "core/Attempt.h"
#include "core/Blocks.h"
#include "core/Exits.h"
#include "core/Watch.h"
#include "core/algorithms/Algorithm.h"
#include "core/algorithms/Contention.h"
#include "core/logs/WriteBuffer.h"
#include "core/threads/Statistics.h"
#include "support/Sanitizers.h"

#include <errno.h>
#include <tuple>

namespace tmdb {

/// Undoes the whole attempt, and releases its records or the serial lock. The
/// transaction stays open, with a Depth of 1.
static void abortAttempt(Thread &T, const AbortRecord &Why) {
  assert(T.Depth && !T.InUndoAction && !isIrrevocable(T));
  T.LastAbort = Why;
  T.LastAbort.Attempt = T.attemptId();
  // The other thread may have exited and passed its descriptor on. The number
  // is then wrong, but that is rare.
  T.LastAbort.OtherNumber = Why.Other ? Why.Other->Number.sample() : 0;
  setState(T, Status::Aborted);
  events::AbortDecided(T);
  events::BeforeRollback(T);
  if (!isSerial(T) && !Chosen.BuffersWrites &&
      stress::isPlanted(stress::Fault::UnlockEarly))
    Chosen.Abandon(T);
  rollBack(T, T.Outermost);
  forgetFramesInside(T.Outermost);
  closeNested(T, 1);
  events::AttemptEnding(T);
  if (isSerial(T)) {
    leaveSerial(T);
  } else {
    Chosen.Abandon(T);
    assert(!holdsRecords(T));
    stress::step();
    publishProgress(T, Idle);
  }
  events::RolledBack(T);
}

/// Runs the work that undo actions postponed. That work may run transactions of
/// its own, so the aborted transaction's fields are saved and restored around
/// it.
static void runPostponed(Thread &T) {
  if (!T.Postponed.Size)
    return;
  auto Latest = std::tie(T.Outermost, T.Context, T.Instrumented, T.Plain,
                         T.Retries, T.Conflicts, T.LastAbort, T.State,
                         T.InHardware, T.WinningRequest);
  const auto Saved = std::apply(
      [](const auto &...Fields) { return std::tuple(Fields...); }, Latest);
  const uint64_t Own = T.Begun - BegunBetweenAttempts;
  logPostponed(T);
  runCommitActions(T);
  BegunBetweenAttempts = T.Begun - Own;
  Latest = Saved;
}

static void abortForRetry(Thread &T, const AbortRecord &Why) {
  abortAttempt(T, Why);
  snapshot::forgetReads(T);
  count(T.Counts.Aborts[static_cast<size_t>(Why.Cause)]);
  runPostponed(T);
}

/// Backs off if a conflict caused the abort, starts the next attempt, and calls
/// its body from the outermost checkpoint.
[[noreturn]] static void restart(Thread &T) {
  recoverFromAbort(T);
  if (T.LastAbort.Cause == AbortCause::OutOfMemory)
    freeAccessLogs(T);
  ++T.Retries;
  clearAccessLogs(T);
  setState(T, Status::Active);
  const Body Code = startAttempt(T);
  announceJump();
  events::BeforeJumpBack(T);
  errno = T.Outermost.Errno;
  __tmdb_call_body_again(T.Context, Code, &T.Outermost.Resume);
}

void retry(Thread &T, const AbortRecord &Why) {
  abortForRetry(T, Why);
  restart(T);
}

/// Ends a transaction that was rolled back by tmdb_retry and will not run
/// again, because its thread is exiting or a signal handler is jumping out of
/// the sleep.
static void giveUp(Thread &T, int FlagsBeforeSleep) {
  const Checkpoint Resume = T.Outermost.Resume;
  events::TransactionEnded(T);
  becomeIdle(T);
  if (!ownCleanups().hasBegunToExitSince(FlagsBeforeSleep)) {
    // A signal handler is jumping out. If it interrupted sleepCancellably, that
    // has left cancellation asynchronous.
    if (!(FlagsBeforeSleep & CancelAsynchronous))
      pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, nullptr);
    return;
  }
  // The thread is exiting. The objects in the attempt's frames were undone, so
  // their destructors must not run. Drop those frames, and start the unwinding
  // again from the block's caller.
  announceJump();
  events::BeforeJumpBack(T);
  __tmdb_call_body_again(PTHREAD_CANCELED, pthread_exit, &Resume);
}

/// The sleep of tmdb_retry. It is a cancellation point, even if Microseconds is
/// 0.
static void awaitChange(Thread &T, const Watch &Reads, uint64_t Microseconds) {
  const int Flags = ownCleanups().flags();
  bool IsAsleep = false;
  callWithRescue(
      [&] {
        pthread_testcancel();
        if (Microseconds) {
          IsAsleep = true;
          events::BeforeRetrySleep(T, Reads);
          Reads.sleep(Microseconds);
          IsAsleep = false;
          events::AfterRetrySleep(T);
        }
        // Test again, so that a request to cancel is seen whether or not the
        // thread had to sleep.
        pthread_testcancel();
      },
      [&] {
        if (T.Waiting.Kind != WaitKind::None)
          WaitNotice::end(T);
        if (IsAsleep)
          events::AfterRetrySleep(T);
        Reads.~Watch();
        giveUp(T, Flags);
      });
}

void retryAfterChange(Thread &T) {
  {
    const Watch Reads(T);
    const bool Unchanged = isSerial(T) || snapshot::isValid(T);
    const uint64_t Microseconds = longestSleep(T);
    abortForRetry(T, {.Cause = AbortCause::Retry});
    awaitChange(T, Reads,
                Unchanged && !InControl.SettlesConflicts ? Microseconds : 0);
  }
  restart(T);
}

Scope cancelScope(Thread &T, const Scope &Target, const Site *Source) {
  const Scope Cancelled = Target;
  count(T.Counts.Cancels);
  if (&Target == &T.Outermost) {
    abortAttempt(T, {.Cause = AbortCause::Cancelled, .Source = Source});
    if (!isSerial(T))
      awaitPrivacyInGeneral(T);
    events::TransactionEnded(T);
    runPostponed(T);
    becomeIdle(T);
  } else {
    // The block's reads stay in the log, since they led to the cancel. Its
    // locks stay too. The records' old values were not kept, so releasing them
    // would make those reads look invalid.
    events::BeforeNestedCancel(T, Target);
    rollBack(T, Target);
    forgetFramesInside(Target);
    noteUndoneEntries(T, Target);
    discardBuffered(T, Target);

    closeNested(T, Target.OuterDepth);
    logPostponed(T);
    if (!canUndo(T))
      finalizeActions(T, Cancelled.ActionMark);
  }
  events::AfterCancel(T, Cancelled);
  errno = Cancelled.Errno;
  announceJump();
  return Cancelled;
}

} // namespace tmdb
