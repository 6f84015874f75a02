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

// A thread that runs block after block has their data in its cache. So a waiter
// only looks at the lock now and then, and takes it if it is no longer in use.
bool SerialLock::tryLockWhenUnused(Thread &T, uint64_t Looks) {
  constexpr unsigned FirstPause = 16, LongestPause = 256;
  /// The holder may be in a long block, or have lost its processor.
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

// One waiter at a time watches the lock. The others sleep, so that they keep no
// processor from its holder, and the kernel wakes them in the order they came.
// A sleep that ends early only makes two watchers, so the accesses are relaxed.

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
  // One may have fallen asleep just before that.
  kernel::wake(HasWatcher, 1);
}

/// The calling thread's Begun when it last had to wait for a turn.
static constinit thread_local uint64_t BegunAtTurn = 0;

// A thread that has just had a long turn gains from the others' patience, and
// so waits longer than one that needs the lock only now and then.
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
    // Blocks may have become so long that nobody gets round to this.
    reviewPace();
    lockContended(T, /*Rounds=*/0);
  }
  passOnWatching();
}

// Whoever is running may take the lock, since handing it to sleepers in turn
// would cost a context switch each time. The heir keeps that from starving one.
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
