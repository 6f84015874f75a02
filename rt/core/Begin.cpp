// The ways in which a block begins: speculative or serial, outermost or nested.
#include "algorithms/Algorithm.h"
#include "algorithms/WriteBuffer.h"
#include "core/Attempt.h"
#include "core/Checkpoint.h"
#include "core/Hooks.h"
#include "core/Observers.h"
#include "core/Place.h"
#include "core/Sanitizers.h"
#include "core/Signals.h"
#include "core/Solo.h"
#include "core/Statistics.h"
#include "debug/Debugger.h"
#include "debug/Trace.h"
#include "profile/Profiler.h"
#include "support/Report.h"
#include "trace/History.h"
#include "trace/Sections.h"

namespace tmdb {

static void startTransaction(Thread &T, const Block *Source, void *Context,
                             Body Instrumented, Body Plain) {
  markBusy(T);
  T.Outermost.Source = Source;
  T.Context = Context;
  T.Instrumented = Instrumented;
  T.Plain = Plain;
  count(T.Begun);
  clearAccessLogs(T);
  T.Retries = 0;
  if constexpr (HasDebugging)
    T.State = Status::Active;
}

/// For each later attempt to start with, and for a cancel to restore.
static void saveErrno(Thread &T) { T.Outermost.Errno = *OwnErrno; }

static bool tryToSpeculate(Thread &T) {
  snapshot::begin(T);
  stress::step();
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
  snapshot::begin(T);
  Serial.unlock();
}

/// The attempt before could not grow a log, so this one should keep none.
static bool isOutOfMemory(const Thread &T) {
  return T.Retries && T.LastAbort.Cause == AbortCause::OutOfMemory;
}

static bool needsToSeeAccesses(const Thread &T) {
  return needsClones() || T.IsTraced || history::isWatching() ||
         sections::IsOn || IsRepeatable || followsASchedule();
}

/// Returns the body to run.
static Body enterSerial(Thread &T, RunMode Mode) {
  doChoresAtTimes(T.Begun);
  Serial.lock(T);
  stress::step();
  quiesce(T, Idle);
  T.Mode = Mode;
  T.IsGeneral = true;
  disableInlineBarriers(T);
  T.RunsPlain = Mode == RunMode::Solo || !T.Instrumented ||
                (T.Plain && Mode != RunMode::Exclusive &&
                 (isOutOfMemory(T) || !needsToSeeAccesses(T)));
  return T.RunsPlain ? T.Plain : T.Instrumented;
}

/// A serial transaction leaves its mode behind, for a debugger to see.
static void resetMode(Thread &T) {
  T.Mode = RunMode::Speculative;
  T.IsGeneral = T.IsTraced ||
                (beginHooks() & (VariantHook | ObserverHook | ProfilerHook));
  updateInlineBarriers(T);
}

Body enter(Thread &T, RunMode Mode) {
  if (Chosen.BuffersWrites) {
    discardBuffered(T, T.Outermost);
    T.Locks.Size = 0;
  }
  T.AbortRequested = false;
  T.IsTraced = debug::isAttached() && !isOutOfMemory(T);
  if (T.IsTraced)
    debug::startTrace(T);

  T.ShowsReads = T.ShowsWrites = T.IsProfiled = false;
  notify<&Observer::beforeAttempt>(T, Mode);
  Body Code = T.Instrumented;
  if (Mode != RunMode::Speculative) {
    Code = enterSerial(T, Mode);
    announceSerial();
  } else {
    resetMode(T);
    Chosen.Begin(T);
    if (!tryToSpeculate(T))
      speculateAfterSerial(T);
  }
  notify<&Observer::attemptStarted>(T);
  if (debug::isAttached()) {
    debug::reportBegin(T);
    debug::reportEnter(T, *T.Outermost.Source, Code, &T.Outermost.Resume);
  }
  return Code;
}

/// All the ways to begin. __tmdb_begin has shortcuts for the usual ones.
static Body enterOutermost(Thread &T) {
  saveErrno(T);
  const uint8_t Hooks = beginHooks();
  if (Hooks & SanitizerHook) [[unlikely]]
    announceBegin();
  if (!T.Instrumented)
    return enter(T, RunMode::Irrevocable);
  return enter(T, (Hooks & SoloHook) && T.Plain ? RunMode::Solo
                                                : RunMode::Speculative);
}

static BodyCall callOutermost(Thread &T, Body Code) {
  return {Code, &T.Outermost.Resume};
}

// The rarer ways to begin stay out of line, so __tmdb_begin needs no frame.

[[gnu::noinline]] static BodyCall runInGeneral(Thread &T) {
  // Observers may want the caller's stack before the checkpoint is taken.
  Checkpoint &Caller = T.Outermost.Resume;
  Caller.ReturnAddress = BlockFrame::newest().ReturnAddress;
  Caller.StackPointer = BlockFrame::newest().callerStackPointer();
  Caller.CalleeSaved[Checkpoint::FramePointer] =
      *static_cast<const Word *>(__builtin_frame_address(0));
  return callOutermost(T, enterOutermost(T));
}

/// The thread has the serial lock, and no other is in an attempt.
static BodyCall callSolo(Thread &T, Body Plain) {
  if (T.Mode != RunMode::Solo) [[unlikely]] {
    T.Mode = RunMode::Solo;
    T.IsGeneral = T.RunsPlain = true;
    T.IsTraced = false;
    disableInlineBarriers(T);
  }
  return callOutermost(T, Plain);
}

[[gnu::noinline]] static BodyCall runInTurn(Thread &T) {
  doChoresAtTimes(T.Begun);
  Serial.lockInTurn(T);
  stress::step();
  if (!stress::isPlanted(stress::Fault::SkipTurnQuiescence))
    quiesce(T, Idle);
  return callSolo(T, T.Plain);
}

static BodyCall runSolo(Thread &T, Body Plain) {
  if (!tryLockAlone(T)) [[unlikely]]
    return runInTurn(T);
  return callSolo(T, Plain);
}

[[gnu::noinline]] static BodyCall runAfterSerial(Thread &T) {
  speculateAfterSerial(T);
  return callOutermost(T, T.Instrumented);
}

[[gnu::noinline]] static BodyCall runAfterParking(Thread &T) {
  unpark(T);
  return tryToSpeculate(T) ? callOutermost(T, T.Instrumented)
                           : runAfterSerial(T);
}

/// For the default algorithm, or for solo.
static BodyCall runProfiled(Thread &T, bool IsSolo) {
  T.IsTraced = T.ShowsReads = false;
  T.IsProfiled = true;
  profile::beginAttempt(T, IsSolo ? RunMode::Solo : RunMode::Speculative);
  if (IsSolo)
    return runSolo(T, T.Plain);
  saveErrno(T);
  T.Mode = RunMode::Speculative;
  T.IsGeneral = false;
  T.Fast.ReadLimit = T.ShowsReads ? nullptr : T.Reads.End;
  T.Fast.UndoLimit = nullptr;
  return tryToSpeculate(T) ? callOutermost(T, T.Instrumented)
                           : runAfterSerial(T);
}

[[gnu::noinline]] static BodyCall runWithHooks(Thread &T, uint8_t Hooks) {
  return (Hooks & ~(SoloHook | TurnsHook)) == ProfilerHook
             ? runProfiled(T, Hooks & SoloHook)
             : runInGeneral(T);
}

[[gnu::noinline]] static BodyCall runFirst(const Block *Source, void *Context,
                                           Body Instrumented, Body Plain) {
  attachThread();
  return __tmdb_begin(Source, Context, Instrumented, Plain);
}

static void becomeIrrevocable(Thread &T, const Site *At, const Block *Whole) {
  if (!isSerial(T))
    retry(T, {.Cause = AbortCause::Irrevocable, .Source = At});
  const Scope *Oldest = oldestRevocableScope(T);
  T.IrrevocableDepth = T.Depth;
  T.IrrevocableSite = At;
  T.IrrevocableBlock = Whole;
  if (Oldest)
    finalizeActions(T, Oldest->ActionMark);
}

static bool needsBarriers(const Thread &T) {
  return !isSerial(T) || T.Nested.Size || !T.RunsPlain || areClonesRequired();
}

/// Returns the body to run.
static Body enterNested(Thread &T, const Block &Source, Body Instrumented,
                        Body Plain, const Checkpoint *Resume) {
  if (T.InUndoAction)
    fatal("the block at %s began while a transaction was being undone; a "
          "deallocation function or undo action must not use transactions",
          Place(&Source).Text);
  if (!Instrumented)
    becomeIrrevocable(T, nullptr, &Source);
  if (mayCancel(Source)) {
    openScope(T, Source);
    if (T.ShowsWrites) [[unlikely]]
      history::noteScope(T.Depth);
  }
  ++T.Depth;
  const Body Code =
      !Instrumented || (Plain && !needsBarriers(T)) ? Plain : Instrumented;
  if (debug::isAttached()) [[unlikely]]
    debug::reportEnter(T, Source, Code, Resume);
  return Code;
}

/// For a block that cannot be rolled back. It spares __tmdb_run a branch.
[[gnu::tls_model(
    "initial-exec")]] static constinit thread_local Checkpoint Unused = {};

[[gnu::noinline]] static BodyCall runNestedInGeneral(Thread &T,
                                                     const Block &Source,
                                                     Body Instrumented,
                                                     Body Plain) {
  checkNesting(T, Source, BlockFrame::newest().callerStackPointer());
  const Body Code = enterNested(T, Source, Instrumented, Plain, nullptr);
  return {Code, mayCancel(Source) ? &innermostScope(T).Resume : &Unused};
}

[[gnu::noinline]] static BodyCall runNested(Thread &T, const Block &Source,
                                            Body Instrumented, Body Plain) {
  BlockFrame &Frame = BlockFrame::newest();
  Frame.OuterDepth = T.Depth;
  // A block that has both bodies cannot cancel.
  if (!Instrumented || !Plain || T.InUndoAction || debug::isAttached() ||
      !isKnownNested(T, Frame.callerStackPointer())) [[unlikely]]
    return runNestedInGeneral(T, Source, Instrumented, Plain);
  ++T.Depth;
  return {needsBarriers(T) ? Instrumented : Plain, &Unused};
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
  checkNesting(T, Source, Resume.StackPointer);
  const Body Code = enterNested(T, Source, Instrumented, Plain, &Resume);
  if (mayCancel(Source))
    innermostScope(T).Resume = Resume;
  return Code;
}

} // namespace tmdb

using namespace tmdb;

BodyCall __tmdb_begin(const Block *Block, void *Context, Body Instrumented,
                      Body Plain) {
  if (!hasDescriptor()) [[unlikely]]
    return runFirst(Block, Context, Instrumented, Plain);
  Thread &T = currentThread();
  if (T.Depth) [[unlikely]]
    return runNested(T, *Block, Instrumented, Plain);

  startTransaction(T, Block, Context, Instrumented, Plain);
  if (!Instrumented || !Plain) [[unlikely]]
    return runInGeneral(T);
  const uint8_t Hooks = beginHooks();
  // Not the commonest way, but the one that a taken branch would slow most.
  if (Hooks == SoloHook) [[likely]]
    return runSolo(T, Plain);
  if (Hooks)
    return Hooks == (SoloHook | TurnsHook) ? runInTurn(T)
                                           : runWithHooks(T, Hooks);
  if (T.IsGeneral) [[unlikely]]
    return runInGeneral(T);
  saveErrno(T);
  if (!snapshot::tryBegin(T)) [[unlikely]]
    return runAfterParking(T);
  stress::step();
  if (Serial.isHeld()) [[unlikely]]
    return runAfterSerial(T);
  return callOutermost(T, Instrumented);
}

Body __tmdb_clone_if_required(Body Instrumented) {
  return areClonesRequired() ? Instrumented : nullptr;
}

void __tmdb_become_irrevocable(const Site *Site) {
  Thread &T = currentThread();
  becomeIrrevocable(T, Site, T.Outermost.Source);
}
