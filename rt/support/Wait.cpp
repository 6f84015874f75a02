// Sleeping and waking, on futexes.
#include "support/Wait.h"

#include "support/System.h"

#include <algorithm>
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

namespace tmdb {

void sleepOn(uint32_t &Sleepers, unsigned Round) {
  constexpr long FirstNanoseconds = 2'000'000;
  constexpr unsigned MaxDoublings = 6;
  const timespec Timeout = {0,
                            FirstNanoseconds << std::min(Round, MaxDoublings)};
  const ErrnoGuard Guard;
  syscall(SYS_futex, &Sleepers, FUTEX_WAIT_PRIVATE, 1, &Timeout);
}

void sleepWhileEqual(uint32_t &Futex, uint32_t Value) {
  const ErrnoGuard Guard;
  syscall(SYS_futex, &Futex, FUTEX_WAIT_PRIVATE, Value, nullptr);
}

void wakeAllOn(uint32_t &Futex) {
  const ErrnoGuard Guard;
  syscall(SYS_futex, &Futex, FUTEX_WAKE_PRIVATE, INT_MAX);
}

void wakeAll(uint32_t &Sleepers) {
  // Relaxed: the system call orders it.
  __atomic_store_n(&Sleepers, 0, __ATOMIC_RELAXED);
  wakeAllOn(Sleepers);
}

} // namespace tmdb
