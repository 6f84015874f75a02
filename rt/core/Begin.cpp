// The start of a block. An outermost one starts an attempt as its plan says,
// or by a shortcut for the commonest plans. A nested one joins the attempt.
#include "core/Begin.h"

#include "core/Attach.h"
#include "core/Attempt.h"
#include "core/Blocks.h"
#include "core/Plan.h"
#include "core/algorithms/Algorithm.h"
#include "core/events/Waivers.h"
#include "core/logs/WriteBuffer.h"
#include "core/serial/Solo.h"

namespace tmdb {
namespace {

// The variants of the solo shortcut. They are template arguments, so that no
// variant tests them at run time.

/// Whether the block runs without barriers, or with barriers that only log.
enum SoloBody : bool { LoggedBody, PlainBody };
/// Whether the thread is the only one, or takes turns with others.
enum SoloLocking : bool { Alone, InTurn };
/// Whether a tool is on, and has given the transaction a waiver.
enum WaiverUse : bool { NotWaived, Waived };

} // namespace

static void startTransaction(Thread &T, const Block *Source) {
  assert(!T.Nested.Size && !T.IrrevocableDepth && !hasActions(T) &&
         !Serial.isHeldBy(T) && hasReached(T, Idle) &&
         "the last transaction has left something");
  markBusy(T);
  T.Outermost.Source = Source;
  T.Begun = T.Begun + 1;
  clearAccessLogs(T);
  T.Retries = 0;
#ifndef TMDB_WITHOUT_STATE
  T.State = Status::Active;
#endif
}

/// What a later attempt starts with. A cancel also restores errno.
static void prepareForRollback(Thread &T, void *Context, Body Instrumented,
                               Body Plain) {
  T.Context = Context;
  T.Instrumented = Instrumented;
  T.Plain = Plain;
  T.Outermost.Errno = *OwnErrno;
}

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

Body startAttempt(Thread &T) {
  if (Chosen.BuffersWrites) {
    discardBuffered(T, T.Outermost);
    T.Locks.Size = 0;
  }
  const Plan How = planAttempt(T);
  const bool IsSolo = How.Mode == RunMode::Solo;
  if (How.Mode != RunMode::Speculative && !(IsSolo && tryLockAlone(T)))
    lockOutOthers(T, IsSolo);
  if (How.RunsPlain)
    prepareForUninstrumented();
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

/// The part of the checkpoint that says where the outermost block was called.
static void noteCaller(Thread &T) {
  const BlockFrame &Frame = BlockFrame::newest();
  T.Outermost.Resume.StackPointer = Frame.callerStackPointer();
  T.Outermost.Resume.ReturnAddress = Frame.ReturnAddress;
}

// The rarer ways for an outermost block to begin. Each returns the body to run.

static Body startAsPlanned(Thread &T) {
  // Tools may want the caller's stack before the checkpoint is taken.
  noteCaller(T);
  T.Outermost.Resume.FramePointer =
      *static_cast<const Word *>(__builtin_frame_address(0));
  return startAttempt(T);
}

static Body startDespiteWaiver(Thread &T) {
  Waivers::takeBack(OwnWaivers->slotFor(addressOf(T.Outermost.Source)));
  return startAsPlanned(T);
}

/// The thread has the serial lock. Parking the others spares the next blocks a
/// look at each.
template <SoloBody Kind, WaiverUse Use> static Body changeToSolo(Thread &T) {
  constexpr bool RunsPlain = Kind == PlainBody;
  if (isAnyoneActive()) {
    if (!stress::isPlanted(stress::Fault::SkipTurnQuiescence))
      quiesce(T, Idle);
    parkAll();
  }
  T.Mode = RunMode::Solo;
  T.PathTaken = RunsPlain ? Path::Solo : Path::SoloLogged;
  T.RunsPlain = RunsPlain;
  T.Audience = Use == Waived ? OwnWaivers->Giver : 0;
  T.ShowsReads = T.ShowsWrites = false;
  updateInlineBarriers(T);
  return RunsPlain ? T.Plain : T.Instrumented;
}

static Body startAfterSerial(Thread &T) {
  speculateAfterSerial(T);
  return T.Instrumented;
}

static Body startAfterParking(Thread &T) {
  snapshot::rejoin(T);
  return tryToSpeculate(T) ? T.Instrumented : startAfterSerial(T);
}

/// Keeps one of those out of line, so that __tmdb_begin needs no frame.
template <Body Start(Thread &)>
[[gnu::noinline]] static void beginBy(const Block *Source, void *Context,
                                      Body Instrumented, Body Plain,
                                      Checkpoint *) {
  Thread &T = currentThread();
  prepareForRollback(T, Context, Instrumented, Plain);
  Body Code = nullptr;
  [[clang::always_inline]] Code = Start(T);
  [[clang::musttail]] return __tmdb_call_body(Source, Context, Code, Plain,
                                              &T.Outermost.Resume);
}

[[gnu::noinline]] static void beginFirst(const Block *Source, void *Context,
                                         Body Instrumented, Body Plain,
                                         Checkpoint *Point) {
  attachThread();
  GO_ON_WITH(__tmdb_begin);
}

Body beginBlock(const Block &Source, Body Instrumented, Body Plain,
                const Checkpoint &Resume) {
  if (!hasDescriptor()) [[unlikely]]
    attachThread();
  Thread &T = currentThread();
  if (T.Depth)
    return joinTransaction(T, Source, Instrumented, Plain, Resume);
  startTransaction(T, &Source);
  T.Outermost.Resume = Resume;
  prepareForRollback(T, nullptr, Instrumented, Plain);
  return startAttempt(T);
}

} // namespace tmdb

using namespace tmdb;

/// For a thread that may run solo, and needs no more plan than that.
template <SoloBody Kind, SoloLocking Locking, WaiverUse Use = NotWaived>
[[gnu::always_inline]] static void beginSolo(const Block *Source, void *Context,
                                             Body Instrumented, Body Plain,
                                             Checkpoint *Point) {
  Thread &T = currentThread();
  constexpr bool RunsPlain = Kind == PlainBody;
  if (Locking == InTurn ? isTimeForChores(T.Begun) || !Serial.tryLockInTurn(T)
             : !tryLockAlone(T)) [[unlikely]]
    GO_ON_WITH(beginBy<(Use == Waived ? startDespiteWaiver : startAsPlanned)>);
  if (T.PathTaken != (RunsPlain ? Path::Solo : Path::SoloLogged) ||
      (Locking == InTurn && isAnyoneActive())) [[unlikely]]
    GO_ON_WITH(beginBy<changeToSolo<Kind, Use>>);
  if constexpr (RunsPlain) {
    noteCaller(T);
    return Plain(Context);
  }
  prepareForRollback(T, Context, Instrumented, Plain);
  Point = &T.Outermost.Resume;
  GO_ON_WITH(__tmdb_call_body);
}

/// For a thread whose last attempt had the same speculative plan.
[[gnu::always_inline]] static void
beginSpeculative(const Block *Source, void *Context, Body Instrumented,
                 Body Plain, Checkpoint *Point) {
  Thread &T = currentThread();
  if (!snapshot::tryBegin(T)) [[unlikely]]
    GO_ON_WITH(beginBy<startAfterParking>);
  stress::step();
  if (Serial.isHeld()) [[unlikely]]
    GO_ON_WITH(beginBy<startAfterSerial>);
  prepareForRollback(T, Context, Instrumented, Plain);
  Point = &T.Outermost.Resume;
  GO_ON_WITH(__tmdb_call_body);
}

/// Takes the same shortcuts as __tmdb_begin, if the thread has a waiver.
[[gnu::noinline]] static void beginIfWaived(const Block *Source, void *Context,
                                            Body Instrumented, Body Plain,
                                            Checkpoint *Point) {
  const uint32_t Now = conditions();
  // No waiver's terms have OtherAlgorithm, for which there is no shortcut.
  Waiver *const Given = findWaiver(
      addressOf(Source), Now & (ToolsOn | MayRunSolo | OtherAlgorithm));
  if (!Given) [[unlikely]]
    GO_ON_WITH(beginBy<startAsPlanned>);
  OwnWaivers->use(*Given);
  if (Now & MayRunSolo) [[likely]] {
    if (Plain && !(Now & NeedsClones)) [[likely]] {
      if (Now & TakesTurns)
        GO_ON_WITH(beginSolo<PlainBody, InTurn, Waived>);
      GO_ON_WITH(beginSolo<PlainBody, Alone, Waived>);
    }
    if (Now & TakesTurns)
      GO_ON_WITH(beginSolo<LoggedBody, InTurn, Waived>);
    GO_ON_WITH(beginSolo<LoggedBody, Alone, Waived>);
  }
  if (currentThread().PathTaken != Path::Waived) [[unlikely]]
    GO_ON_WITH(beginBy<startDespiteWaiver>);
  GO_ON_WITH(beginSpeculative);
}

// A short block's time goes to calls, branches and stores, so the shortcuts
// have as few as they can. Each needs the plan of the thread's last attempt in
// place.
void __tmdb_begin(const Block *Source, void *Context, Body Instrumented,
                  Body Plain, Checkpoint *Point) {
  if (!hasDescriptor()) [[unlikely]]
    GO_ON_WITH(beginFirst);
  Thread &T = currentThread();
  if (T.Depth) [[unlikely]]
    GO_ON_WITH(beginNested);

  startTransaction(T, Source);
  if (!Instrumented) [[unlikely]]
    GO_ON_WITH(beginBy<startAsPlanned>);
  const uint32_t Now = conditions();
  // Not the commonest way, but the one that a taken branch would slow most.
  if (Now & MayRunSolo) [[likely]] {
    if (Plain && Now == MayRunSolo) [[likely]]
      GO_ON_WITH(beginSolo<PlainBody, Alone>);
    if (Plain && Now == (MayRunSolo | TakesTurns))
      GO_ON_WITH(beginSolo<PlainBody, InTurn>);
    if ((Now & ~NeedsClones) == MayRunSolo)
      GO_ON_WITH(beginSolo<LoggedBody, Alone>);
    if ((Now & ~NeedsClones) == (MayRunSolo | TakesTurns))
      GO_ON_WITH(beginSolo<LoggedBody, InTurn>);
  }
  if ((Now & ~NeedsClones) || T.PathTaken != Path::Default) [[unlikely]]
    GO_ON_WITH(beginIfWaived);
  assert(!isSerial(T) && !T.Audience && !T.ShowsReads && !T.ShowsWrites);
  GO_ON_WITH(beginSpeculative);
}

Body __tmdb_clone_if_required(Body Instrumented) {
  return areClonesRequired() ? Instrumented : nullptr;
}
