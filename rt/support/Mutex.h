// The runtime's own mutex. Tools that watch the program's locks do not see it.
#ifndef TMDB_RT_SUPPORT_MUTEX_H
#define TMDB_RT_SUPPORT_MUTEX_H

#include <stdint.h>

namespace tmdb {

class Mutex {
public:
  bool tryLock() {
    uint32_t Expected = Free;
    // Acquire, and release in unlock: as for any mutex.
    return __atomic_compare_exchange_n(&State, &Expected, Held, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
  }

  /// For the child of a fork, which has no other thread to order itself with.
  bool isHeld() const { return State != Free; }

  void lock() {
    if (!tryLock())
      lockContended();
  }

  void unlock() {
    if (__atomic_exchange_n(&State, Free, __ATOMIC_RELEASE) == Contended)
      wakeOne();
  }

private:
  static constexpr uint32_t Free = 0, Held = 1, Contended = 2;

  [[gnu::cold]] void lockContended();
  [[gnu::cold]] void wakeOne();

  uint32_t State = Free;
};

class MutexGuard {
public:
  explicit MutexGuard(Mutex &Held) : Held(Held) { Held.lock(); }
  MutexGuard(const MutexGuard &) = delete;
  MutexGuard &operator=(const MutexGuard &) = delete;
  ~MutexGuard() { Held.unlock(); }

private:
  Mutex &Held;
};

} // namespace tmdb

#endif
