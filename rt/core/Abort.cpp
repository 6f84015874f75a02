// Rolling a block back, to run it again or to skip it.
#include "algorithms/Algorithm.h"
#include "algorithms/WriteBuffer.h"
#include "core/Attempt.h"
#include "core/Contention.h"
#include "core/Exits.h"
#include "core/Hooks.h"
#include "core/Observers.h"
#include "core/Sanitizers.h"
#include "core/Statistics.h"
#include "core/Watch.h"
#include "debug/Debugger.h"
#include "debug/Trace.h"

#include <errno.h>
#include <tuple>

namespace tmdb {

static void recordAbort(Thread &T, const AbortRecord &Why) {
  AbortRecord &Last = T.LastAbort = Why;
  Last.OwnParty = {.Begun = T.Begun, .Retries = T.Retries, .Number = T.Number};
  if (Why.Cause == AbortCause::ByOther) {
    Last.OtherParty.Where = Why.Where;
  } else if (Why.Where) {
    Last.OwnParty.Where = Why.Where;
    Last.OwnParty.Source = Why.ByValidation ? nullptr : Why.Source;
  }
  // Relaxed: the descriptor may have passed to a new thread, but seldom.
  if (Why.Other)
    Last.OtherParty.Number =
        __atomic_load_n(&Why.Other->Number, __ATOMIC_RELAXED);
}

static void abortAttempt(Thread &T, const AbortRecord &Why) {
  recordAbort(T, Why);
  setState(T, Status::Aborted);
  debug::reportAbort(T);
  notify<&Observer::beforeStep>(T);
  if (!isSerial(T) && !Chosen.BuffersWrites &&
      stress::isPlanted(stress::Fault::UnlockEarly))
    Chosen.Abandon(T);
  rollBack(T, T.Outermost);
  forgetFramesInside(T.Outermost);
  closeNested(T, 1);
  notify<&Observer::attemptEnding>(T);
  if (isSerial(T)) {
    leaveSerial(T);
  } else {
    Chosen.Abandon(T);
    stress::step();
    publishProgress(T, Idle);
  }
  notify<&Observer::attemptAborted>(T);
  debug::reportRollback(T);
}

/// The work may run transactions, so the aborted one is set aside meanwhile.
static void runPostponed(Thread &T) {
  if (!T.Postponed.Size)
    return;
  auto Latest =
      std::tie(T.Outermost, T.Context, T.Instrumented, T.Plain, T.Retries,
               T.Conflicts, T.LastAbort, T.State, T.InHardware, T.Request);
  const auto Saved = std::apply(
      [](const auto &...Fields) { return std::tuple(Fields...); }, Latest);
  logPostponed(T);
  runCommitActions(T);
  Latest = Saved;
}

static void abortForRetry(Thread &T, const AbortRecord &Why) {
  abortAttempt(T, Why);
  snapshot::forgetReads(T);
  count(T.Counts.Aborts[static_cast<size_t>(Why.Cause)]);
  runPostponed(T);
}

[[noreturn]] static void restart(Thread &T) {
  const RunMode Mode = prepareRetry(T);
  if (T.LastAbort.Cause == AbortCause::OutOfMemory)
    freeAccessLogs(T);
  ++T.Retries;
  clearAccessLogs(T);
  setState(T, Status::Active);
  const Body Code = enter(T, Mode);
  announceRestart();
  errno = T.Outermost.Errno;
  __tmdb_call_body_again(T.Context, Code, &T.Outermost.Resume);
}

void retry(Thread &T, const AbortRecord &Why) {
  abortForRetry(T, Why);
  restart(T);
}

/// Ends a transaction that is rolled back and will not run again.
static void giveUp(Thread &T, int FlagsBeforeSleep) {
  const Checkpoint Resume = T.Outermost.Resume;
  announceEnd();
  becomeIdle(T);
  if (!ownCleanups().hasBegunToExitSince(FlagsBeforeSleep)) {
    // A signal handler jumps, perhaps out of sleepCancellably.
    if (!(FlagsBeforeSleep & CancelAsynchronous))
      pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, nullptr);
    return;
  }
  // The objects in the attempt's frames were undone, and must not be destroyed.
  // So the unwinding starts again above those.
  announceRestart();
  __tmdb_call_body_again(PTHREAD_CANCELED, pthread_exit, &Resume);
}

/// A cancellation point, even if there is no time to sleep.
static void awaitChange(Thread &T, const Watch &Reads, uint64_t Microseconds) {
  const int Flags = ownCleanups().flags();
  bool IsAsleep = false;
  callWithRescue(
      [&] {
        pthread_testcancel();
        if (!Microseconds)
          return;
        IsAsleep = true;
        notify<&Observer::beforeRetrySleep>(T, Reads);
        Reads.sleep(T, Microseconds);
        IsAsleep = false;
        notify<&Observer::afterRetrySleep>(T);
      },
      [&] {
        if (T.Waiting.Kind != WaitKind::None)
          WaitNotice::end(T);
        if (IsAsleep)
          notify<&Observer::afterRetrySleep>(T);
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
    if (!IsReplayed)
      awaitChange(T, Reads, Unchanged ? Microseconds : 0);
  }
  restart(T);
}

Scope cancelScope(Thread &T, const Scope &Target, const Site *Source) {
  const Scope Cancelled = Target;
  count(T.Counts.Cancels);
  if (&Target == &T.Outermost) {
    abortAttempt(T, {.Cause = AbortCause::Cancelled, .Source = Source});
    awaitPrivacyInGeneral(T);
    announceEnd();
    runPostponed(T);
    becomeIdle(T);
  } else {
    // The reads stay, since they led to the cancel. So do the locks: without
    // the records' old times, releasing them would invalidate those reads.
    notify<&Observer::beforeNestedCancel>(T, Target);
    rollBack(T, Target);
    forgetFramesInside(Target);
    forgetOldValues(T, Target);
    discardBuffered(T, Target);
    if (T.IsTraced)
      debug::untraceWrites(T, Target);
    closeNested(T, Target.OuterDepth);
    logPostponed(T);
    if (!canUndo(T))
      finalizeActions(T, Cancelled.ActionMark);
  }
  debug::reportResume(T, Cancelled.Resume);
  errno = Cancelled.Errno;
  announceJump();
  return Cancelled;
}

} // namespace tmdb
