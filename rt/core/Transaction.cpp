// The life of a transaction: begin, nesting, commit, retry and cancel.
#include "core/Transaction.h"

#include "algorithms/Eager.h"
#include "core/Checkpoint.h"
#include "core/Contention.h"
#include "core/Hooks.h"
#include "core/Place.h"
#include "core/Sanitizers.h"
#include "core/SerialLock.h"
#include "core/Statistics.h"
#include "core/Watch.h"
#include "support/Report.h"

#include <algorithm>
#include <errno.h>
#include <tuple>

namespace tmdb {

static void startAttempt(Thread &T) {
  clearAccessLogs(T);
  T.Depth = 1;
  T.State = Status::Active;
}

static void startTransaction(Thread &T, const Block *Source, void *Context,
                             Body Instrumented, Body Plain) {
  T.Outermost.Source = Source;
  T.Context = Context;
  T.Instrumented = Instrumented;
  T.Plain = Plain;
  T.Retries = 0;
  count(T.Begun);
  startAttempt(T);
}

static bool tryToSpeculate(Thread &T) {
  eager::begin(T);
  return !Serial.isHeld();
}

/// For an attempt that has begun, and then found the serial lock held.
static void speculateAfterSerial(Thread &T) {
  for (unsigned Round = 0; Round != SerialLock::Patience; ++Round) {
    publishProgress(T, Idle);
    Serial.waitForRelease(T, Round);
    if (tryToSpeculate(T))
      return;
  }
  // Serial transactions keep coming, so queue among them for a turn to start.
  publishProgress(T, Idle);
  Serial.lock(T);
  eager::begin(T);
  Serial.unlock();
}

/// Returns the body to run.
static Body enterSerial(Thread &T, RunMode Mode) {
  parkIdleThreadsAtTimes(T.Begun);
  Serial.lock(T);
  quiesce(T, Idle);
  T.Mode = Mode;
  disableInlineBarriers(T);
  T.RunsPlain = Mode == RunMode::Solo || !T.Instrumented ||
                (T.Plain && Mode != RunMode::Exclusive && !isRetryEnabled());
  return T.RunsPlain ? T.Plain : T.Instrumented;
}

static void leaveSerial(Thread &T) {
  T.IrrevocableDepth = 0;
  T.Depth = 0;
  Serial.unlock();
}

/// A serial transaction leaves its mode behind, for a debugger to see.
static void resetMode(Thread &T) {
  T.Mode = RunMode::Speculative;
  enableInlineBarriers(T);
}

/// Returns the body to run.
static Body enter(Thread &T, RunMode Mode) {
  if (Mode != RunMode::Speculative) {
    const Body Chosen = enterSerial(T, Mode);
    announceSerial();
    return Chosen;
  }
  resetMode(T);
  if (!tryToSpeculate(T))
    speculateAfterSerial(T);
  return T.Instrumented;
}

/// All the ways to begin. __tmdb_run has shortcuts for the usual ones.
static Body enterOutermost(Thread &T) {
  T.Outermost.Errno = errno;
  const uint8_t Hooks = beginHooks();
  if (Hooks & SanitizerHook) [[unlikely]]
    announceBegin();
  if (!T.Instrumented)
    return enter(T, RunMode::Irrevocable);
  return enter(T, (Hooks & SoloHook) && T.Plain ? RunMode::Solo
                                                : RunMode::Speculative);
}

static void leaveSpeculation(Thread &T) {
  T.Depth = 0;
  publishProgress(T, Idle);
}

static bool callOutermost(Thread &T, Body Chosen) {
  return __tmdb_call_body(T.Context, Chosen, &T.Outermost.Resume);
}

// The rarer ways to begin stay out of line, so that __tmdb_run needs no frame.

[[gnu::noinline]] static bool runInGeneral(Thread &T) {
  return callOutermost(T, enterOutermost(T));
}

[[gnu::noinline]] static bool runSolo(Thread &T) {
  return callOutermost(T, enterSerial(T, RunMode::Solo));
}

[[gnu::noinline]] static bool runAfterSerial(Thread &T) {
  speculateAfterSerial(T);
  return callOutermost(T, T.Instrumented);
}

[[gnu::noinline]] static bool runAfterParking(Thread &T) {
  unpark(T);
  return tryToSpeculate(T) ? callOutermost(T, T.Instrumented)
                           : runAfterSerial(T);
}

[[gnu::noinline]] static bool runFirst(const Block *Source, void *Context,
                                       Body Instrumented, Body Plain) {
  attachThread();
  return __tmdb_run(Source, Context, Instrumented, Plain);
}

static void becomeIrrevocable(Thread &T, const Site *At, const Block *Whole) {
  if (!isSerial(T))
    retry(T, {AbortCause::Irrevocable, 0, At, nullptr});
  T.IrrevocableDepth = T.Depth;
  T.IrrevocableSite = At;
  T.IrrevocableBlock = Whole;
}

static bool needsBarriers(const Thread &T) {
  return !isSerial(T) || T.Nested.Size || !T.RunsPlain;
}

/// Returns the body to run.
static Body enterNested(Thread &T, const Block &Source, Body Instrumented,
                        Body Plain) {
  if (T.InUndoAction)
    fatal("the block at %s began while a transaction was being undone; a "
          "deallocation function or undo action must not use transactions",
          Place(&Source).Text);
  if (!Instrumented)
    becomeIrrevocable(T, nullptr, &Source);
  if (mayCancel(Source))
    openScope(T, Source);
  ++T.Depth;
  return !Instrumented || (Plain && !needsBarriers(T)) ? Plain : Instrumented;
}

[[gnu::noinline]] static bool runNested(const Block *Source, void *Context,
                                        Body Instrumented, Body Plain) {
  Thread &T = currentThread();
  const Body Chosen = enterNested(T, *Source, Instrumented, Plain);
  if (mayCancel(*Source))
    return __tmdb_call_body(Context, Chosen, &innermostScope(T).Resume);
  Chosen(Context);
  return true;
}

Body beginBlock(const Block &Source, Body Instrumented, Body Plain,
                const Checkpoint &Resume) {
  if (!hasDescriptor()) [[unlikely]]
    attachThread();
  Thread &T = currentThread();
  if (!T.Depth) {
    startTransaction(T, &Source, nullptr, Instrumented, Plain);
    T.Outermost.Resume = Resume;
    return enterOutermost(T);
  }
  const Body Chosen = enterNested(T, Source, Instrumented, Plain);
  if (mayCancel(Source))
    innermostScope(T).Resume = Resume;
  return Chosen;
}

/// Closes the nested blocks deeper than Depth.
static void closeNested(Thread &T, uint32_t Depth) {
  T.Depth = Depth;
  T.IrrevocableDepth = std::min(T.IrrevocableDepth, Depth);
  while (T.Nested.Size && T.Nested[T.Nested.Size - 1].OuterDepth >= Depth)
    --T.Nested.Size;
}

static void abortAttempt(Thread &T, const AbortRecord &Why) {
  T.LastAbort = Why;
  T.State = Status::Aborted;
  rollBack(T, T.Outermost);
  T.Nested.Size = 0;
  if (isSerial(T))
    return leaveSerial(T);
  eager::abandon(T);
  leaveSpeculation(T);
}

/// The work may run transactions, so the aborted one is set aside meanwhile.
static void runPostponed(Thread &T) {
  if (!T.Postponed.Size)
    return;
  auto Latest = std::tie(T.Outermost, T.Context, T.Instrumented, T.Plain,
                         T.Retries, T.Conflicts, T.LastAbort, T.State);
  const auto Saved = std::apply(
      [](const auto &...Fields) { return std::tuple(Fields...); }, Latest);
  logPostponed(T);
  runCommitActions(T);
  Latest = Saved;
}

static void abortForRetry(Thread &T, const AbortRecord &Why) {
  abortAttempt(T, Why);
  eager::forgetReads(T);
  count(T.Counts.Aborts[static_cast<size_t>(Why.Cause)]);
  runPostponed(T);
}

[[noreturn]] static void restart(Thread &T) {
  const RunMode Mode = prepareRetry(T);
  ++T.Retries;
  startAttempt(T);
  const Body Chosen = enter(T, Mode);
  announceJump();
  __tmdb_call_body_again(T.Context, Chosen, &T.Outermost.Resume);
}

void retry(Thread &T, const AbortRecord &Why) {
  abortForRetry(T, Why);
  restart(T);
}

void retryAfterChange(Thread &T) {
  {
    const Watch Reads(T);
    const bool Changed = eager::findChangedRead(T).has_value();
    abortForRetry(T, {AbortCause::Retry, 0, nullptr, nullptr});
    if (!Changed)
      Reads.sleep(T);
  }
  restart(T);
}

void cancelScope(Thread &T, const Scope &Target, const Site *Source) {
  const int Errno = Target.Errno;
  count(T.Counts.Cancels);
  if (&Target == &T.Outermost) {
    abortAttempt(T, {AbortCause::Cancelled, 0, Source, nullptr});
    eager::awaitPrivacy(T);
    announceEnd();
    runPostponed(T);
  } else {
    // The reads stay, since they led to the cancel. So do the locks: without
    // the records' old times, releasing them would invalidate those reads.
    rollBack(T, Target);
    forgetOldValues(T, Target);
    closeNested(T, Target.OuterDepth);
    logPostponed(T);
  }
  errno = Errno;
  announceJump();
}

[[gnu::noinline]] static void finishCommitWithListeners(Thread &T) {
  wakeWatchers(T);
  announceEnd();
  if (hasActions(T))
    runCommitActions(T);
}

} // namespace tmdb

using namespace tmdb;

bool __tmdb_run(const Block *Block, void *Context, Body Instrumented,
                Body Plain) {
  if (!hasDescriptor()) [[unlikely]]
    return runFirst(Block, Context, Instrumented, Plain);
  Thread &T = currentThread();
  if (T.Depth) [[unlikely]]
    return runNested(Block, Context, Instrumented, Plain);

  startTransaction(T, Block, Context, Instrumented, Plain);
  if (!Instrumented || !Plain) [[unlikely]]
    return runInGeneral(T);
  if (const uint8_t Hooks = beginHooks())
    return Hooks == SoloHook ? runSolo(T) : runInGeneral(T);
  if (isSerial(T)) [[unlikely]]
    resetMode(T);
  if (!eager::tryBegin(T)) [[unlikely]]
    return runAfterParking(T);
  if (Serial.isHeld()) [[unlikely]]
    return runAfterSerial(T);
  return __tmdb_call_body(Context, Instrumented, &T.Outermost.Resume);
}

void __tmdb_commit() {
  Thread &T = currentThread();
  if (T.Depth != 1) [[unlikely]]
    return closeNested(T, T.Depth - 1);

  if (isSerial(T)) {
    T.State = Status::Committed;
    count(T.Counts.Commits[static_cast<size_t>(T.Mode)]);
    leaveSerial(T);
  } else {
    eager::commit(T);
    count(T.Counts.Commits[static_cast<size_t>(RunMode::Speculative)]);
    leaveSpeculation(T);
    eager::awaitPrivacy(T);
  }
  if (hasCommitListeners()) [[unlikely]]
    return finishCommitWithListeners(T);
  if (hasActions(T))
    runCommitActions(T);
}

void __tmdb_become_irrevocable(const Site *Site) {
  Thread &T = currentThread();
  becomeIrrevocable(T, Site, T.Outermost.Source);
}
