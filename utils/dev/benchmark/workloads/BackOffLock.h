// The fastest way to take turns: a thread that finds the lock held stays away
// for longer each time, so the holder keeps the lock and the data in its cache.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_BACKOFFLOCK_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_BACKOFFLOCK_H

#include <atomic>
#include <sched.h>

namespace bench {

class BackOffLock {
public:
  /// The load only spares a write, so it can be relaxed. The exchange acquires
  /// what the last holder released.
  void lock() {
    for (unsigned Pauses = 16;
         Held.load(std::memory_order_relaxed) ||
         Held.exchange(true, std::memory_order_acquire);) {
      if (Pauses >= 4096) {
        sched_yield();
        continue;
      }
      Pauses *= 2;
      for (unsigned I = 0; I < Pauses; ++I)
#ifdef __x86_64__
        __builtin_ia32_pause();
#else
        __builtin_arm_isb(15);
#endif
    }
  }

  void unlock() { Held.store(false, std::memory_order_release); }

private:
  std::atomic<bool> Held = false;
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_BACKOFFLOCK_H
