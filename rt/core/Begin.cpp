// The start of an outermost block. The compiler gives a block up to two bodies:
// Instrumented has barriers, and Plain has none and so may only run alone.
//
// Compiled code calls __tmdb_run, which is in assembly. That builds a
// BlockFrame and calls __tmdb_begin, near the end of this file, which is the
// place to start reading. From there a chain of BeginSteps leads to
// __tmdb_call_body, which saves the checkpoint and jumps to the block's body.
// Each step ends in a jump, written GO_ON_WITH, and none keeps a frame. So the
// body returns straight to __tmdb_run, and the checkpoint gets the registers of
// the block's own caller.
//
// The general way is beginBy<startAsPlanned>, which asks planAttempt how to
// run. The *shortcuts* skip the planning when the conditions of the process
// leave only one answer, and the descriptor is still set up for it from the
// thread's previous attempt:
//
//   __tmdb_begin -+- beginFirst        the thread has no descriptor yet
//                 +- beginNested       it is in a transaction already
//                 +- beginSolo         shortcut: alone, under the serial lock
//                 +- beginSpeculative  shortcut: the default algorithm
//                 +- beginIfWaived     a shortcut if a tool has allowed it,
//                                      and otherwise the general way
//
// A shortcut that meets anything unusual goes on with beginBy and one of the
// slower functions.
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

/// Resets the descriptor, once for each transaction and not for each attempt.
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

/// Saves what a rollback needs: the arguments with which to run the block
/// again, and errno.
static void prepareForRollback(Thread &T, void *Context, Body Instrumented,
                               Body Plain) {
  T.Context = Context;
  T.Instrumented = Instrumented;
  T.Plain = Plain;
  T.Outermost.Errno = *OwnErrno;
}

/// Publishes a speculative attempt. Returns false if the serial lock is held;
/// the caller must then withdraw the attempt. This order ensures that a thread
/// which takes the lock later sees the attempt, and waits for it.
static bool tryToSpeculate(Thread &T) {
  snapshot::begin(T);
  stress::step();
  return !Serial.isHeld();
}

/// Follows a failed tryToSpeculate. Withdraws the attempt, waits for the serial
/// lock to be released, and publishes the attempt again.
static void speculateAfterSerial(Thread &T) {
  for (unsigned Round = 0; Round != SerialLock::Patience; ++Round) {
    publishProgress(T, Idle);
    Serial.waitForRelease(T, Round);
    if (tryToSpeculate(T))
      return;
  }
  // Serial transactions keep coming. To avoid starving, compete with them for
  // the lock, and publish the attempt while holding it.
  publishProgress(T, Idle);
  Serial.lock(T);
  snapshot::begin(T);
  Serial.unlock();
}

/// Takes the serial lock, and returns when no other thread is in an attempt.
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
    // Read the clock again, now that the attempt is published and the serial
    // lock was free. Since the first read, a block may have run alone, and
    // other threads may have committed without seeing this attempt.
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

/// Fills in only the part of the checkpoint that says where the outermost block
/// was called. checkNesting needs that even if the block is never rolled back.
static void noteCaller(Thread &T) {
  const BlockFrame &Frame = BlockFrame::newest();
  T.Outermost.Resume.StackPointer = Frame.callerStackPointer();
  T.Outermost.Resume.ReturnAddress = Frame.ReturnAddress;
}

// The slower ways for an outermost block to begin, which beginBy turns into
// BeginSteps. Each returns the body to run.

/// The general way, which is right under any conditions.
static Body startAsPlanned(Thread &T) {
  // Tools may walk the caller's stack in their handlers, which run before the
  // checkpoint is saved.
  noteCaller(T);
  T.Outermost.Resume.FramePointer =
      *static_cast<const Word *>(__builtin_frame_address(0));
  return startAttempt(T);
}

/// For a transaction that has spent a waiver, and then could not take its
/// shortcut. The waiver is refunded first, since planAttempt will spend it
/// again.
static Body startDespiteWaiver(Thread &T) {
  Waivers::takeBack(OwnWaivers->slotFor(addressOf(T.Outermost.Source)));
  return startAsPlanned(T);
}

/// For a thread that has taken the serial lock by the solo shortcut, but whose
/// descriptor is not set up for that path, or that may have speculating threads
/// to wait for. It parks the idle threads, so that later solo blocks find the
/// list of active threads empty and need not look at each.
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

/// For the speculative shortcut, when it finds the serial lock held.
static Body startAfterSerial(Thread &T) {
  speculateAfterSerial(T);
  return T.Instrumented;
}

/// For the speculative shortcut, when it finds that the thread was parked.
static Body startAfterParking(Thread &T) {
  snapshot::rejoin(T);
  return tryToSpeculate(T) ? T.Instrumented : startAfterSerial(T);
}

/// Calls Start, and then the body that it returns. This is out of line so that
/// __tmdb_begin needs no frame.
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

/// For the thread's first block.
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

/// The solo shortcut: takes the serial lock and runs the block. The general way
/// takes over if the lock is not free, or if it is time for housekeeping.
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
  // A block without barriers is never rolled back, so it needs no checkpoint.
  if constexpr (RunsPlain) {
    noteCaller(T);
    return Plain(Context);
  }
  prepareForRollback(T, Context, Instrumented, Plain);
  Point = &T.Outermost.Resume;
  GO_ON_WITH(__tmdb_call_body);
}

/// The speculative shortcut, for a thread whose previous attempt took the same
/// path. It is tryToSpeculate, with the slow cases moved out of line.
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

/// For all that __tmdb_begin has no shortcut for. If the thread has a waiver
/// for the block, this takes the same shortcuts as if no tool were on.
/// Otherwise it goes the general way.
[[gnu::noinline]] static void beginIfWaived(const Block *Source, void *Context,
                                            Body Instrumented, Body Plain,
                                            Checkpoint *Point) {
  const uint32_t Now = conditions();
  // There is no shortcut for other algorithms. Including OtherAlgorithm here
  // makes the search fail for them, since no waiver's terms have that bit.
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

// A short block spends most of its time on calls, branches and stores, so the
// shortcuts have as few of those as they can. With a tool on, the conditions
// match none of them.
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
  // Solo is not the commonest way to run. It is marked likely because it is the
  // shortest, so a taken branch would slow it most.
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
