// The lock that lets one transaction run alone. No attempt starts while it is
// held, and its holder waits for those that have started.
#ifndef TMDB_RT_CORE_SERIALLOCK_H
#define TMDB_RT_CORE_SERIALLOCK_H

#include "core/Threads.h"
#include "support/Wait.h"

namespace tmdb {

class alignas(CacheLineSize) SerialLock {
public:
  /// A thread waits this often before it insists on being next.
  static constexpr unsigned Patience = 8;

  bool isHeld() const { return owner() != nullptr; }
  bool isHeldBy(const Thread &T) const { return owner() == &T; }

  void lock(Thread &T) {
    if (!tryLock(T)) [[unlikely]]
      lockContended(T);
  }

  /// For a thread that takes turns with others.
  void lockInTurn(Thread &T) {
    if (!tryLock(T)) [[unlikely]]
      awaitTurn(T);
    // Relaxed: it only tells waiters whether the lock is in use.
    __atomic_store_n(&Turns, Turns + 1, __ATOMIC_RELAXED);
  }

  void lockUnopposed(Thread &T) {
    // Relaxed: see tryLockAlone.
    __atomic_store_n(&Owner, &T, __ATOMIC_RELAXED);
  }

  void unlock() {
    // Release: the holder's writes precede whatever starts next.
    __atomic_store_n(&Owner, nullptr, __ATOMIC_RELEASE);
    wakeSleepers(Sleepers);
  }

  Thread *const *ownerField() const { return &Owner; }

  /// In the child of a fork.
  void forgetWaiters() { Heir = nullptr; }

  /// Returns when the lock was seen free, or after one sleep.
  void waitForRelease(Thread &T, unsigned Round);

private:
  // Sequentially consistent, here and in tryLock: see publishFirstSnapshot.
  Thread *owner() const { return __atomic_load_n(&Owner, __ATOMIC_SEQ_CST); }

  bool isTurnOf(const Thread &T) const {
    // Relaxed, as are all uses of Heir: it affects only fairness.
    const Thread *Next = __atomic_load_n(&Heir, __ATOMIC_RELAXED);
    return !Next || Next == &T;
  }

  bool tryLock(Thread &T) {
    Thread *Nobody = nullptr;
    return isTurnOf(T) &&
           __atomic_compare_exchange_n(&Owner, &Nobody, &T, false,
                                       __ATOMIC_SEQ_CST, __ATOMIC_RELAXED);
  }

  [[gnu::cold]] void lockContended(Thread &T);
  [[gnu::cold]] void awaitTurn(Thread &T);

  Thread *Owner = nullptr;
  /// A thread that ran out of patience. Nobody else may take the lock.
  Thread *Heir = nullptr;
  uint32_t Sleepers = 0;
  uint32_t Turns = 0;
};

inline constinit SerialLock Serial;

} // namespace tmdb

#endif
