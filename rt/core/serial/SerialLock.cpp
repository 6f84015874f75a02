// Waiting for the serial lock.
#include "core/serial/SerialLock.h"

#include "core/serial/Solo.h"

#include <algorithm>
#include <limits.h>
#include <utility>

namespace tmdb {

void SerialLock::waitForRelease(Thread &T, unsigned Round) {
  const WaitNotice Notice(T, {WaitKind::SerialLock, 0, owner()});
  waitOnce(Sleepers, Round, [&] { return !isHeld(); });
}

// Polls the lock up to Looks times, and takes it once no block has begun
// between two looks. Taking it whenever it was free would interrupt a thread
// that runs block after block, and has their data in its cache.
bool SerialLock::tryLockWhenUnused(Thread &T, uint64_t Looks) {
  constexpr unsigned FirstPause = 16, LongestPause = 256;
  /// Give up after this many looks at the same block. The holder may be in a
  /// long one, or have lost its processor.
  constexpr unsigned MostLooksAtOneBlock = 8;
  uint32_t Seen = BlocksInTurns.sample();
  unsigned Pause = FirstPause, Stalled = 0;
  for (; Looks && Stalled != MostLooksAtOneBlock; --Looks) {
    for (unsigned Left = Pause; Left; --Left)
      relax();
    Pause = std::min(2 * Pause, LongestPause);
    const uint32_t Before = std::exchange(Seen, BlocksInTurns.sample());
    if (Seen == Before && !isHeld() && tryLock(T))
      return true;
    Stalled = Seen == Before ? Stalled + 1 : 0;
  }
  return false;
}

// One waiter at a time, the *watcher*, polls the lock. The others sleep, so
// that they keep no processor from the lock's holder, and the kernel wakes them
// in the order in which they came. The accesses to HasWatcher are relaxed: a
// sleep that ends early only makes two watchers, which is harmless.

void SerialLock::becomeWatcher() {
  if (!HasWatcher.exchange(1, Relaxed))
    return;
  sleepOn(HasWatcher, /*Round=*/UINT_MAX, UINT64_MAX);
  HasWatcher.store(1, Relaxed);
}

void SerialLock::passOnWatching() {
  if (kernel::wake(HasWatcher, 1))
    return;
  HasWatcher.store(0, Relaxed);
  // Another waiter may have fallen asleep just before that store.
  kernel::wake(HasWatcher, 1);
}

/// The calling thread's Begun when it last had to wait for a turn.
static constinit thread_local uint64_t BegunAtTurn = 0;

// Takes the lock for a thread whose turn it is not. A thread whose own last
// turn was long has gained from the others' patience. So it polls for longer
// before it reserves the lock than one that needs the lock only now and then.
void SerialLock::awaitTurn(Thread &T) {
  constexpr uint64_t FirstLooks = 4, FewestLooks = 12, MostLooks = 80;
  constexpr uint64_t BlocksForALook = 8;
  const uint64_t OwnTurn = T.Begun - std::exchange(BegunAtTurn, T.Begun);
  bool HasLock = false;
  {
    const WaitNotice Notice(T, {WaitKind::SerialLock, 0, owner()});
    if (tryLockWhenUnused(T, FirstLooks))
      return;
    becomeWatcher();
    HasLock = tryLockWhenUnused(
        T, std::clamp(OwnTurn / BlocksForALook, FewestLooks, MostLooks));
  }
  if (!HasLock) {
    // Threads review the pace only every so many blocks. Blocks may have become
    // so long that this would take too long, so review it here too.
    reviewPace();
    lockContended(T, /*Rounds=*/0);
  }
  passOnWatching();
}

// Normally any running thread may take the lock, since handing it to the
// sleepers in order would cost a context switch each time. NextOwner keeps that
// from starving a sleeper.
void SerialLock::lockContended(Thread &T, unsigned Rounds) {
  const WaitNotice Notice(T, {WaitKind::SerialLock, 0, owner()});
  if (IsControlled) {
    while (!tryLock(T))
      InControl.Wait([&] { return !isHeld(); }, UINT64_MAX);
    return;
  }
  bool IsNextOwner = false;
  for (unsigned Round = 0;; ++Round) {
    IsNextOwner = IsNextOwner ||
                  (Round >= Rounds && NextOwner.replace(nullptr, &T, Relaxed));
    if (waitOnce(Sleepers, Round, [&] { return !isHeld() && tryLock(T); }))
      break;
  }
  if (IsNextOwner)
    NextOwner.store(nullptr, Relaxed);
}

} // namespace tmdb
