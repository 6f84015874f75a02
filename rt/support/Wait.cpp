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

uint64_t microsecondsNow() {
  const OwnCalls Unrecorded;
  timespec Now;
  clock_gettime(CLOCK_MONOTONIC, &Now);
  return Now.tv_sec * uint64_t{1'000'000} + Now.tv_nsec / 1000;
}

void sleepOn(uint32_t &Sleepers, unsigned Round, uint64_t MostMicroseconds) {
  constexpr uint64_t FirstMicroseconds = 2000;
  constexpr unsigned MaxDoublings = 6;
  const uint64_t Microseconds = std::min(
      FirstMicroseconds << std::min(Round, MaxDoublings), MostMicroseconds);
  sleepWhileEqual(Sleepers, 1, Microseconds);
}

static timespec toTimespec(uint64_t Microseconds) {
  constexpr uint64_t Million = 1'000'000;
  return {static_cast<time_t>(Microseconds / Million),
          static_cast<long>(Microseconds % Million * 1000)};
}

void nap(uint64_t Microseconds) {
  const timespec Length = toTimespec(Microseconds);
  systemCall(SYS_nanosleep, &Length, nullptr);
}

static bool waitOnFutex(uint32_t &Futex, uint32_t Value,
                        uint64_t Microseconds) {
  const timespec Timeout = toTimespec(Microseconds);
  return systemCall(SYS_futex, &Futex, FUTEX_WAIT_PRIVATE, Value, &Timeout) !=
         -ETIMEDOUT;
}

bool sleepWhileEqual(uint32_t &Futex, uint32_t Value, uint64_t Microseconds) {
  beforeSleeping();
  return waitOnFutex(Futex, Value, Microseconds);
}

bool sleepCancellably(uint32_t &Futex, uint32_t Value, uint64_t Microseconds) {
  beforeSleeping();
  // Only so does a request interrupt a system call that glibc did not make.
  int Type = 0;
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &Type);
  const bool InTime = waitOnFutex(Futex, Value, Microseconds);
  pthread_setcanceltype(Type, nullptr);
  return InTime;
}

void wakeAllOn(uint32_t &Futex) {
  systemCall(SYS_futex, &Futex, FUTEX_WAKE_PRIVATE, INT_MAX);
}

void wakeAll(uint32_t &Sleepers) {
  // Relaxed: the system call orders it.
  __atomic_store_n(&Sleepers, 0, __ATOMIC_RELAXED);
  wakeAllOn(Sleepers);
}

} // namespace tmdb
