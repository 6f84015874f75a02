// Records and replays the C library's locks and waits: mutexes and other locks,
// condition variables, semaphores, barriers and joins.
//
// While recording, the real call runs. When it returns, the thread writes a
// Sync event with the result, and takes a ticket for it. A call that succeeded
// holds its lock at that moment, so the tickets give the order of the lock's
// owners. A wait also has an Entry event at its start. Calls that release
// something, such as an unlock, a signal or a post, have no event.
//
// In a replay, the thread does not make the blocking call. It waits until its
// Sync event is due, and returns the recorded result. Whatever ended the call
// in the recording came before that event, and so happens again by itself. If
// the call acquired something, the thread now acquires that for real, so that
// the library's objects are in the state that the program expects.
#include "platform/Cleanups.h"
#include "tools/common/Hooks.h"
#include "tools/record/Signals.h"

namespace tmdb::record {

using hooks::Action;
using log::SyncCall;

namespace {
struct Description {
  /// The first field of the call's Sync event.
  uint64_t tag() const { return static_cast<uint64_t>(Stored); }

  SyncCall Stored;
  /// What the thread did, for the message if the replay diverges there.
  const char *Text;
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
  case Action::Join:
    return {SyncCall::Join, "joined a thread"};
  default:
    return {SyncCall::Lock, "took a lock"};
  }
}

/// Writes or replays the Entry event of a wait. A call that only tries, such as
/// sem_trywait, has none.
static void beginWait(const hooks::Call &Made) {
  takeSignals();
  if (Made.Waits != hooks::Form::Try)
    enter(Wait, describe(Made.Does).Text);
}

// Recording.

static void writeResult(Action Does, uint32_t Result) {
  writeTicket(Kind::Sync, {describe(Does).tag(), Result});
}

static void beforeLock(hooks::Call &) {
  if (mode() != Mode::Recording)
    return;
  takeSignals();
  // Only the lock's result is recorded, so its futex calls need not trap.
  setActivity(Activity::Waiting);
}

static void afterLockOrWait(const hooks::Call &Made, long Result) {
  if (mode() != Mode::Recording)
    return;
  setActivity(Activity::Program);
  writeResult(Made.Does, Result);
}

/// Unlike a lock, a wait may never return, because the thread can be cancelled
/// in it. The event then has the result ECANCELED.
static long recordWait(const hooks::Call &Made) {
  if (mode() != Mode::Recording)
    return Made.perform();
  beginWait(Made);
  const int FlagsBefore = ownCleanups().flags();
  const auto RecordIfCancelled = [&] {
    // In a wait on a condition variable, glibc has locked the mutex again by
    // now, so the ticket still gives the order of its owners.
    if (ownCleanups().hasBegunToExitSince(FlagsBefore) && IsCancelled)
      afterLockOrWait(Made, ECANCELED);
  };
  long Result = 0;
  setActivity(Made.Does == Action::WaitBarrier ? Activity::AtBarrier
                                               : Activity::Waiting);
  callWithRescue([&] { Result = Made.perform(); }, RecordIfCancelled);
  afterLockOrWait(Made, Result);
  return Result;
}

// Replaying.

/// Waits until the call's Sync event is due, and returns the recorded result.
/// No later event can begin until the caller has called finish.
static int awaitResult(Action Does) {
  const Description Call = describe(Does);
  return await(Kind::Sync, Call.tag(), Call.Text).Fields[1];
}

/// Repeats the call's try form until it succeeds. It succeeded at this point of
/// the recording, so it can fail only for a while: an unlock is no event, and
/// the previous owner may still be on its way there.
static void acquireAgain(const hooks::Call &Made) {
  pollUntil([&] {
    const long Error = Made.perform(hooks::Form::Try);
    return Error != EBUSY && Error != EAGAIN;
  });
}

/// Replays a lock, a wait on a semaphore, or a join.
static long replayAcquisition(const hooks::Call &Made) {
  const int Result = awaitResult(Made.Does);
  if (hooks::hasTaken(Result))
    acquireAgain(Made);
  finish();
  return Result;
}

/// Does only what the wait does to its mutex, and leaves the condition variable
/// alone. The unlock fails if the program wrongly waits without the mutex.
static long replayConditionWait(uintptr_t Mutex) {
  const bool WasHeld = !hooks::Call::onMutex(Action::Unlock, Mutex).perform();
  const int Result = awaitResult(Action::WaitCondition);
  if (WasHeld)
    acquireAgain(hooks::Call::onMutex(Action::Lock, Mutex));
  finish();
  return Result;
}

/// A barrier is the one place where a replay really waits. The last thread to
/// arrive releases the others before it takes its ticket, so their Sync events
/// may come before its own.
static long replayBarrier(const hooks::Call &Made) {
  setActivity(Activity::AtBarrier);
  Made.perform();
  setActivity(Activity::Program);
  const int Result = awaitResult(Made.Does);
  finish();
  return Result;
}

static long replayLock(const hooks::Call &Made) {
  return mode() == Mode::Replaying ? replayAcquisition(Made) : Made.perform();
}

static long replayWait(const hooks::Call &Made) {
  if (mode() != Mode::Replaying)
    return Made.perform();
  beginWait(Made);
  long Result = 0;
  if (Made.Does == Action::WaitCondition)
    Result = replayConditionWait(/*Mutex=*/Made.Words[1]);
  else if (Made.Does == Action::WaitBarrier)
    Result = replayBarrier(Made);
  else
    Result = replayAcquisition(Made);
  if (Result == ECANCELED)
    pthread_exit(PTHREAD_CANCELED);
  return Result;
}

// Both directions.

void lockInOrder(const char *What, FunctionRef<void()> Lock,
                 FunctionRef<bool()> TryLock) {
  if (ThreadMode == Mode::Recording) {
    Lock();
    return writeResult(Action::Lock, 0);
  }
  await(Kind::Sync, describe(Action::Lock).tag(), What);
  pollUntil(TryLock);
  finish();
}

void hookLocksAndWaits(Tool Self) {
  using enum Action;
  const hooks::Actions Locks = {Lock, LockShared};
  const hooks::Actions Waits = {WaitCondition, WaitSemaphore, WaitBarrier,
                                Join};
  if (header().IsForReplay) {
    hooks::replace(Locks, replayLock);
    hooks::replace(Waits, replayWait);
    // replayConditionWait performs an unlock, which works only once that
    // function is hooked.
    hooks::intercept({Unlock});
  } else {
    hooks::listen(Self, Locks, beforeLock, afterLockOrWait);
    hooks::replace(Waits, recordWait);
  }
}

} // namespace tmdb::record
