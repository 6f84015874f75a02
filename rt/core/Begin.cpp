// The start of a block. An outermost one starts an attempt as its plan says,
// or by a shortcut for the commonest plans. A nested one joins the attempt.
#include "core/Attach.h"
#include "core/Attempt.h"
#include "core/Blocks.h"
#include "core/Plan.h"
#include "core/Signals.h"
#include "core/algorithms/Algorithm.h"
#include "core/logs/WriteBuffer.h"
#include "core/serial/Solo.h"
#include "core/state/Place.h"
#include "platform/Checkpoint.h"
#include "support/Report.h"

namespace tmdb {

static void startTransaction(Thread &T, const Block *Source, void *Context,
                             Body Instrumented, Body Plain) {
  assert(!T.Nested.Size && !T.IrrevocableDepth && !hasActions(T) &&
         !Serial.isHeldBy(T) && hasReached(T, Idle) &&
         "the last transaction has left something");
  markBusy(T);
  T.Outermost.Source = Source;
  T.Context = Context;
  T.Instrumented = Instrumented;
  T.Plain = Plain;
  T.Begun = T.Begun + 1;
  clearAccessLogs(T);
  T.Retries = 0;
#ifndef TMDB_WITHOUT_STATE
  T.State = Status::Active;
#endif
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

/// Returns when no other thread is in an attempt.
static void lockOutOthers(Thread &T, bool TakesTurn) {
  doChoresAtTimes(T.Begun);
  TakesTurn ? Serial.lockInTurn(T) : Serial.lock(T);
  stress::step();
  if (!TakesTurn || !stress::isPlanted(stress::Fault::SkipTurnQuiescence))
    quiesce(T, Idle);
}

Body enter(Thread &T) {
  if (Chosen.BuffersWrites) {
    discardBuffered(T, T.Outermost);
    T.Locks.Size = 0;
  }
  const Plan How = planAttempt(T);
  const bool IsSolo = How.Mode == RunMode::Solo;
  if (How.Mode != RunMode::Speculative && !(IsSolo && tryLockAlone(T)))
    lockOutOthers(T, IsSolo);
  T.Mode = How.Mode;
  T.RunsPlain = How.RunsPlain;
  updateInlineBarriers(T);
  if (!isSerial(T)) {
    Chosen.Begin(T);
    if (!tryToSpeculate(T))
      speculateAfterSerial(T);
    // The first look at the clock may have preceded a block that ran alone, and
    // commits that did not see this attempt.
    if (How.IsOrdered)
      T.Snapshot = readClock();
  }
  const Body Code = How.RunsPlain ? T.Plain : T.Instrumented;
  if (T.Audience) [[unlikely]] {
    events::AttemptStarted(T);
    events::BlockEntered(T, *T.Outermost.Source, Code, &T.Outermost.Resume);
  }
  return Code;
}

static BodyCall callOutermost(Thread &T, Body Code) {
  return {Code, &T.Outermost.Resume};
}

// The rarer ways to begin stay out of line, so __tmdb_begin needs no frame.

[[gnu::noinline]] static BodyCall runAsPlanned(Thread &T) {
  // Tools may want the caller's stack before the checkpoint is taken.
  Checkpoint &Caller = T.Outermost.Resume;
  Caller.ReturnAddress = BlockFrame::newest().ReturnAddress;
  Caller.StackPointer = BlockFrame::newest().callerStackPointer();
  Caller.FramePointer = *static_cast<const Word *>(__builtin_frame_address(0));
  saveErrno(T);
  return callOutermost(T, enter(T));
}

[[gnu::noinline]] static BodyCall changeToSolo(Thread &T, bool RunsPlain) {
  T.Mode = RunMode::Solo;
  T.Takes = RunsPlain ? Path::Solo : Path::SoloLogged;
  T.RunsPlain = RunsPlain;
  T.Audience = 0;
  T.ShowsReads = T.ShowsWrites = false;
  updateInlineBarriers(T);
  return callOutermost(T, RunsPlain ? T.Plain : T.Instrumented);
}

/// The thread has the serial lock, and no other is in an attempt.
template <bool RunsPlain> static BodyCall callSolo(Thread &T, Body Code) {
  if constexpr (!RunsPlain)
    saveErrno(T);
  if (T.Takes != (RunsPlain ? Path::Solo : Path::SoloLogged)) [[unlikely]]
    return changeToSolo(T, RunsPlain);
  return callOutermost(T, Code);
}

template <bool RunsPlain>
[[gnu::noinline]] static BodyCall runInTurn(Thread &T, Body Code) {
  lockOutOthers(T, true);
  return callSolo<RunsPlain>(T, Code);
}

template <bool RunsPlain>
[[gnu::always_inline]] static BodyCall runSolo(Thread &T, Body Code) {
  if (!tryLockAlone(T)) [[unlikely]]
    return runInTurn<RunsPlain>(T, Code);
  return callSolo<RunsPlain>(T, Code);
}

[[gnu::noinline]] static BodyCall runAfterSerial(Thread &T) {
  speculateAfterSerial(T);
  return callOutermost(T, T.Instrumented);
}

[[gnu::noinline]] static BodyCall runAfterParking(Thread &T) {
  snapshot::rejoin(T);
  return tryToSpeculate(T) ? callOutermost(T, T.Instrumented)
                           : runAfterSerial(T);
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
  // Its logs no longer say all that it does.
  T.Takes = Path::General;
  disableInlineBarriers(T);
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
  if (mayCancel(Source))
    openScope(T, Source);
  ++T.Depth;
  const Body Code =
      !Instrumented || (Plain && !needsBarriers(T)) ? Plain : Instrumented;
  events::BlockEntered(T, Source, Code, Resume);
  return Code;
}

/// For a block that cannot be rolled back. It spares __tmdb_run a branch.
static constinit thread_local Checkpoint Unused = {};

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
  if (!Instrumented || !Plain || T.InUndoAction ||
      events::BlockEntered.heardBy(T.Audience) ||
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
    saveErrno(T);
    return enter(T);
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
  if (!Instrumented) [[unlikely]]
    return runAsPlanned(T);
  const uint32_t Now = conditions();
  // Not the commonest way, but the one that a taken branch would slow most.
  if (Now == MayRunSolo) [[likely]] {
    if (Plain) [[likely]]
      return runSolo<true>(T, Plain);
    return runSolo<false>(T, Instrumented);
  }
  if (Now & ~NeedsClones) {
    if (Now == (MayRunSolo | TakesTurns) && Plain)
      return runInTurn<true>(T, Plain);
    if ((Now & ~(NeedsClones | TakesTurns)) != MayRunSolo) [[unlikely]]
      return runAsPlanned(T);
    return Now & TakesTurns ? runInTurn<false>(T, Instrumented)
                            : runSolo<false>(T, Instrumented);
  }
  // The plan of the thread's last attempt must still be in place.
  if (T.Takes != Path::Default) [[unlikely]]
    return runAsPlanned(T);
  assert(!isSerial(T) && !T.Audience && !T.ShowsReads && !T.ShowsWrites);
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
