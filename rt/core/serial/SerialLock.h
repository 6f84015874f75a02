// The lock that lets one transaction run alone. No attempt starts while it is
// held, and its holder waits for those that have started.
#ifndef TMDB_RT_CORE_SERIAL_SERIALLOCK_H
#define TMDB_RT_CORE_SERIAL_SERIALLOCK_H

#include "core/threads/Threads.h"
#include "core/threads/Wait.h"

namespace tmdb {

class alignas(CacheLineSize) SerialLock {
public:
  /// A thread waits this often before it insists on being next.
  static constexpr unsigned Patience = 8;

  bool isHeld() const { return owner() != nullptr; }
  bool isHeldBy(const Thread &T) const { return owner() == &T; }

  void lock(Thread &T) {
    if (!tryLock(T)) [[unlikely]]
      lockContended(T, Patience);
  }

  // These two are for a thread that takes turns with others.
  bool tryLockInTurn(Thread &T) {
    if (!tryLock(T)) [[unlikely]]
      return false;
    BlocksInTurns = BlocksInTurns + 1;
    return true;
  }
  void lockInTurn(Thread &T) {
    if (tryLockInTurn(T))
      return;
    awaitTurn(T);
    BlocksInTurns = BlocksInTurns + 1;
  }

  void lockUnopposed(Thread &T) {
    assert(!isHeld());
    // Relaxed: see tryLockAlone.
    Owner.store(&T, Relaxed);
  }

  /// The caller then wakes the sleepers.
  void unlockQuietly() {
    assert(isHeldBy(currentThread()));
    // Release: the holder's writes precede whatever starts next.
    Owner.store(nullptr, Release);
  }
  Futex &sleepers() { return Sleepers; }

  void unlock() {
    unlockQuietly();
    wakeSleepers(Sleepers);
  }

  constexpr const void *ownerField() const { return &Owner; }

  /// In the child of a fork.
  void forgetWaiters() {
    NextOwner.store(nullptr, Relaxed);
    HasWatcher.store(0, Relaxed);
  }

  /// Returns when the lock was seen free, or after one sleep.
  void waitForRelease(Thread &T, unsigned Round);

private:
  // Sequentially consistent, here and in tryLock: see publishFirstSnapshot.
  Thread *owner() const { return Owner.load(SeqCst); }

  bool isOpenTo(const Thread &T) const {
    // Relaxed, as are all uses of NextOwner: it affects only fairness.
    const Thread *Next = NextOwner.load(Relaxed);
    return !Next || Next == &T;
  }

  bool tryLock(Thread &T) {
    return isOpenTo(T) && Owner.replace(nullptr, &T, SeqCst);
  }

  /// It claims the next turn after that many rounds of waiting.
  [[gnu::cold]] void lockContended(Thread &T, unsigned Rounds);
  [[gnu::cold]] void awaitTurn(Thread &T);
  bool tryLockWhenUnused(Thread &T, uint64_t Looks);
  void becomeWatcher();
  void passOnWatching();

  Atomic<Thread *> Owner;
  /// A thread that ran out of patience. Nobody else may take the lock.
  Atomic<Thread *> NextOwner;
  Futex Sleepers;
  /// Tells waiters whether the lock is in use.
  Sampled<uint32_t> BlocksInTurns;
  /// Whether a thread is watching for its turn.
  Futex HasWatcher;
};

inline constinit SerialLock Serial = {};

} // namespace tmdb

#endif
