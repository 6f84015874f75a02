// Orders locks and waits. Only the end of a wait is an event: whatever ended it
// came before, and in a replay happens again by itself.
#include "platform/Glibc.h"
#include "support/Interpose.h"
#include "tools/common/Hooks.h"
#include "tools/record/Streams.h"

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
  case Action::WaitFutex:
    return {SyncCall::FutexTimeout, ""};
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
  const log::Event *Next = peekPastHeap();
  return Next && Next->Is == Kind::Sync && Next->Fields[0] == tagOf(Does);
}

static void recordCall(const hooks::Call &Made, long Result) {
  if (mode() != Mode::Recording)
    return;
  // A futex wait may end for no reason, so all that must repeat is a timeout.
  if (Made.Does != Action::WaitFutex)
    writeResult(Made.Does, Result);
  else if (Result == ETIMEDOUT)
    writeResult(Made.Does, 0);
}

static long replayConditionWait(uintptr_t Mutex) {
  const bool WasHeld = !hooks::Call::onMutex(Action::Unlock, Mutex).perform();
  return replayResult(Action::WaitCondition, [&](int) {
    if (WasHeld)
      hooks::Call::onMutex(Action::Lock, Mutex).perform();
  });
}

static long replayFutexWait(const hooks::Call &Made) {
  if (Made.Waits == hooks::Form::Timed && isNext(Made.Does)) {
    replayResult(Made.Does);
    return ETIMEDOUT;
  }
  const uint32_t Expected = Made.Words[2];
  // Relaxed: the caller looks again.
  if (awaitEither(
          [&] { return Made.pointer<Futex>()->load(Relaxed) != Expected; }))
    kernel::yield();
  return 0;
}

static long replayCall(const hooks::Call &Made) {
  if (mode() != Mode::Replaying)
    return Made.perform();
  switch (Made.Does) {
  case Action::WaitCondition:
    return replayConditionWait(Made.Words[1]);
  case Action::WaitFutex:
    return replayFutexWait(Made);
  case Action::WaitBarrier:
    // The last to arrive lets the others go before it has a ticket, so a replay
    // waits for real first.
    Made.perform();
    return replayResult(Made.Does);
  default:
    // What succeeded then must now, however long it takes.
    return replayResult(Made.Does, [&](int Result) {
      while (hooks::hasTaken(Result) &&
             Made.perform(hooks::Form::Plain) == EINTR) {
      }
    });
  }
}

// Only the thread that runs an initializer has an event, since the others may
// or may not find it done before they ask.

static void awaitInitializerOrTurn(FunctionRef<bool()> IsDone) {
  // The events that follow a wait may be unordered, and so say nothing of its
  // end.
  while (mode() == Mode::Replaying && awaitEither(IsDone) &&
         !isNext(Action::Once))
    kernel::nap(50);
}

static void noteInitializing() {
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

static int acquireGuard(const Atomic<uint8_t> *Guard) {
  // Acquire: as the compiler's own check does.
  awaitInitializerOrTurn([&] { return Guard->load(Acquire); });
  int IsFirst;
  {
    const OwnCalls Unrecorded;
    IsFirst = callNext<acquireGuard>(Guard);
  }
  if (IsFirst)
    noteInitializing();
  return IsFirst;
}

template <bool HasSucceeded> static void releaseGuard(uint8_t *Guard) {
  const OwnCalls Unrecorded;
  callNext<releaseGuard<HasSucceeded>>(Guard);
}

void hookSynchronization(Tool Self) {
  using enum Action;
  const hooks::Actions Ordered = {Lock,          LockShared,  WaitCondition,
                                  WaitSemaphore, WaitBarrier, WaitFutex,
                                  Join};
  if (header().IsForReplay) {
    hooks::replace(Ordered, replayCall);
    // A condition wait performs one.
    hooks::intercept({Unlock});
  } else {
    hooks::listen(Self, Ordered, nullptr, recordCall);
  }
  hooks::listen(Self, {Once}, beforeOnce, nullptr);
  interpose({hook<acquireGuard>("__cxa_guard_acquire"),
             hook<releaseGuard<true>>("__cxa_guard_release"),
             hook<releaseGuard<false>>("__cxa_guard_abort")});
}

} // namespace tmdb::record
