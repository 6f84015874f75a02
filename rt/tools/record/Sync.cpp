// Orders locks and waits. A replay takes from the end of a wait only its turn
// and its result: whatever ended it came before, and happens again by itself.
#include "platform/Cleanups.h"
#include "platform/Glibc.h"
#include "tools/common/Hooks.h"
#include "tools/record/Signals.h"

namespace tmdb::record {

using hooks::Action;
using log::SyncCall;

namespace {
struct Description {
  SyncCall InLog;
  /// Completes "thread N ...".
  const char *Deed;
};
} // namespace

static Description describe(Action Does) {
  switch (Does) {
  case Action::WaitCondition:
    return {SyncCall::Condition, "waited on a condition variable"};
  case Action::WaitSemaphore:
    return {SyncCall::Semaphore, "waited on a semaphore"};
  case Action::WaitBarrier:
    return {SyncCall::Barrier, "waited at a barrier"};
  case Action::Once:
    return {SyncCall::Initialize, "ran an initializer"};
  case Action::Join:
    return {SyncCall::Join, "joined a thread"};
  default:
    return {SyncCall::Lock, "took a lock"};
  }
}

static uint64_t tagOf(Action Does) {
  return static_cast<uint64_t>(describe(Does).InLog);
}

static void writeResult(Action Does, uint32_t Result) {
  writeTicket(Kind::Sync, {tagOf(Does), Result});
}

/// Returns the recorded result. If the call took something, Retake does so
/// again in the thread's turn.
static int
replayResult(Action Does, FunctionRef<void(int)> Retake = [](int) {}) {
  const int Result =
      await(Kind::Sync, tagOf(Does), describe(Does).Deed).Fields[1];
  Retake(Result);
  finish();
  return Result;
}

static bool isNext(Action Does) {
  const log::Event *Next = peekPastOptional();
  return Next && Next->Is == Kind::Sync && Next->Fields[0] == tagOf(Does);
}

/// The futex of a lock need not trap, since only its outcome matters.
static void beforeLock(hooks::Call &) {
  if (mode() != Mode::Recording)
    return;
  takeSignals();
  setActivity(Activity::Waiting);
}

static void afterLock(const hooks::Call &Made, long Result) {
  if (mode() != Mode::Recording)
    return;
  setActivity(Activity::Program);
  writeResult(Made.Does, Result);
}

static void beginWait(const hooks::Call &Made) {
  takeSignals();
  if (Made.Waits != hooks::Form::Try)
    enter(Wait, describe(Made.Does).Deed);
}

static long recordWait(const hooks::Call &Made) {
  if (mode() != Mode::Recording)
    return Made.perform();
  beginWait(Made);
  const int Flags = ownCleanups().flags();
  long Result = 0;
  setActivity(Made.Does == Action::WaitBarrier ? Activity::AtBarrier
                                               : Activity::Waiting);
  callWithRescue([&] { Result = Made.perform(); },
                 [&] {
                   // glibc has taken a condition's mutex again by now.
                   if (ownCleanups().hasBegunToExitSince(Flags) && IsCancelled)
                     afterLock(Made, ECANCELED);
                 });
  afterLock(Made, Result);
  return Result;
}

/// What succeeded then must now. The owner has yet to let go at most.
static void retake(const hooks::Call &Made) {
  pollUntil([&] {
    const long Error = Made.perform(hooks::Form::Try);
    return Error != EBUSY && Error != EAGAIN;
  });
}

static long replayTaking(const hooks::Call &Made) {
  return replayResult(Made.Does, [&](int Result) {
    if (hooks::hasTaken(Result))
      retake(Made);
  });
}

static long replayLock(const hooks::Call &Made) {
  return mode() == Mode::Replaying ? replayTaking(Made) : Made.perform();
}

static long replayConditionWait(uintptr_t Mutex) {
  const bool WasHeld = !hooks::Call::onMutex(Action::Unlock, Mutex).perform();
  return replayResult(Action::WaitCondition, [&](int) {
    if (WasHeld)
      retake(hooks::Call::onMutex(Action::Lock, Mutex));
  });
}

/// The last to arrive lets the others go before it has a ticket, so a replay
/// waits for real first.
static long replayBarrier(const hooks::Call &Made) {
  setActivity(Activity::AtBarrier);
  Made.perform();
  setActivity(Activity::Program);
  return replayResult(Made.Does);
}

static long replayWait(const hooks::Call &Made) {
  if (mode() != Mode::Replaying)
    return Made.perform();
  beginWait(Made);
  const long Result = Made.Does == Action::WaitCondition
                          ? replayConditionWait(Made.Words[1])
                      : Made.Does == Action::WaitBarrier ? replayBarrier(Made)
                                                         : replayTaking(Made);
  if (Result == ECANCELED)
    pthread_exit(PTHREAD_CANCELED);
  return Result;
}

void lockInOrder(const char *What, FunctionRef<void()> Lock,
                 FunctionRef<bool()> TryLock) {
  if (ThreadMode == Mode::Recording) {
    Lock();
    return writeResult(Action::Lock, 0);
  }
  await(Kind::Sync, tagOf(Action::Lock), What);
  pollUntil(TryLock);
  finish();
}

void awaitInitializerOrTurn(FunctionRef<bool()> IsDone) {
  // The events that follow a wait may be unordered, and so say nothing of its
  // end.
  for (unsigned Round = 0; mode() == Mode::Replaying && awaitEither(IsDone) &&
                           !isNext(Action::Once);
       ++Round)
    pausePolling(Round);
}

void noteInitializing() {
  if (mode() == Mode::Recording)
    writeResult(Action::Once, 0);
  else if (mode() == Mode::Replaying)
    replayResult(Action::Once);
}

static void beforeOnce(hooks::Call &Made) {
  static thread_local void (*Initializer)();
  const auto IsDone = [&] {
    return glibc::isDone(*Made.pointer<pthread_once_t>());
  };
  if (mode() == Mode::Off || IsDone())
    return;
  awaitInitializerOrTurn(IsDone);
  Initializer = Made.pointer<void()>(1);
  Made.Words[1] = std::bit_cast<uintptr_t>(+[] {
    const auto Run = Initializer;
    noteInitializing();
    Run();
  });
}

void hookSynchronization(Tool Self) {
  using enum Action;
  const hooks::Actions Locks = {Lock, LockShared};
  const hooks::Actions Waits = {WaitCondition, WaitSemaphore, WaitBarrier,
                                Join};
  if (header().IsForReplay) {
    hooks::replace(Locks, replayLock);
    hooks::replace(Waits, replayWait);
    // A condition wait performs one.
    hooks::intercept({Unlock});
  } else {
    hooks::listen(Self, Locks, beforeLock, afterLock);
    hooks::replace(Waits, recordWait);
  }
  hooks::listen(Self, {Once}, beforeOnce, nullptr);
}

} // namespace tmdb::record
