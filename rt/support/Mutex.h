// The runtime's own mutex. Tools that watch the program's locks do not see it.
#ifndef TMDB_RT_SUPPORT_MUTEX_H
#define TMDB_RT_SUPPORT_MUTEX_H

#include "support/System.h"

namespace tmdb {

class Mutex {
public:
  // Acquire, and release in unlock: as for any mutex.
  bool tryLock() { return State.replace(Free, Held, Acquire); }

  /// For an assertion or the child of a fork. Relaxed: it orders nothing.
  bool isHeld() const { return State.load(Relaxed) != Free; }

  void lock() {
    if (!tryLock())
      lockContended();
  }

  void unlock() {
    if (State.exchange(Free, Release) == Contended) [[unlikely]]
      kernel::wake(State, 1);
  }

private:
  static constexpr uint32_t Free = 0, Held = 1, Contended = 2;

  [[gnu::cold, gnu::noinline]] void lockContended() {
    spinUntil([&] { return !isHeld(); });
    while (State.exchange(Contended, Acquire) != Free)
      kernel::waitWhileEqual(State, Contended);
  }

  Futex State{Free};
};

class MutexGuard : NonCopyable {
public:
  explicit MutexGuard(Mutex &Held) : Held(Held) { Held.lock(); }
  ~MutexGuard() { Held.unlock(); }

private:
  Mutex &Held;
};

} // namespace tmdb

#endif
