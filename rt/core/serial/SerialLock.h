// Running a transaction alone.
//
// A transaction is *serial* while it holds the lock that this header declares.
// No attempt starts while the lock is held, and the holder waits for the
// attempts that have already started. A transaction must run so if it is
// irrevocable, if a library function needs that, or if it has lost too many
// conflicts.
//
// A transaction may also take the lock only because running alone is faster,
// which is called running *solo*. Solo.h decides when blocks do that. A lone
// thread always may. Several threads *take turns*, each running many solo
// blocks in a row, while the measurements of Pace.h say that this beats
// speculating.
//
// So the lock has three ways in: `lock` for a transaction that must be serial,
// `lockInTurn` for threads that take turns, and `lockUnopposed` for a lone
// thread.
#ifndef TMDB_RT_CORE_SERIAL_SERIALLOCK_H
#define TMDB_RT_CORE_SERIAL_SERIALLOCK_H

#include "core/threads/Threads.h"
#include "core/threads/Wait.h"

namespace tmdb {

class alignas(CacheLineSize) SerialLock {
public:
  /// After this many rounds of waiting, a thread reserves the lock for itself.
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

  /// For the only thread that uses transactions, which needs no atomic
  /// operation.
  void lockUnopposed(Thread &T) {
    assert(!isHeld());
    // Relaxed: see tryLockAlone.
    Owner.store(&T, Relaxed);
  }

  /// Unlocks without waking the sleepers. The caller must do that.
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

  /// The address of the owner's pointer, for another process to read.
  constexpr const void *ownerField() const { return &Owner; }

  /// For the child of a fork, in which the waiting threads no longer exist.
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

  /// Waits for the lock, and tries to become NextOwner after that many rounds.
  [[gnu::cold]] void lockContended(Thread &T, unsigned Rounds);
  [[gnu::cold]] void awaitTurn(Thread &T);
  bool tryLockWhenUnused(Thread &T, uint64_t Looks);
  void becomeWatcher();
  void passOnWatching();

  Atomic<Thread *> Owner;
  /// A thread that has waited long, and has reserved the lock. While this is
  /// set, no other thread may take it.
  Atomic<Thread *> NextOwner;
  Futex Sleepers;
  /// Counts the blocks that threads have run in their turns. A waiter that sees
  /// it stand still knows that the current turn is over.
  Sampled<uint32_t> BlocksInTurns;
  /// 1 while some waiter is polling the lock. The other waiters sleep on this.
  Futex HasWatcher;
};

inline constinit SerialLock Serial = {};

} // namespace tmdb

#endif
