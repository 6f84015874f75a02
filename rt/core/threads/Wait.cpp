// Sleeping and waking.
#include "core/threads/Wait.h"

#include <algorithm>

namespace tmdb {

void sleepOn(Futex &Sleepers, unsigned Round, uint64_t MostMicroseconds) {
  constexpr uint64_t FirstMicroseconds = 2000;
  constexpr unsigned MaxDoublings = 6;
  events::BeforeSleep();
  kernel::waitWhileEqual(
      Sleepers, 1,
      std::min(FirstMicroseconds << std::min(Round, MaxDoublings),
               MostMicroseconds));
}

bool sleepCancellably(Futex &Word, uint32_t Value, uint64_t Microseconds) {
  events::BeforeSleep();
  // A request to cancel interrupts a system call that glibc did not make only
  // if cancellation is asynchronous.
  int Type = 0;
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &Type);
  const bool InTime = kernel::waitWhileEqual(Word, Value, Microseconds);
  pthread_setcanceltype(Type, nullptr);
  return InTime;
}

void wakeAll(Futex &Sleepers) {
  // Relaxed: the system call orders it.
  Sleepers.store(0, Relaxed);
  kernel::wake(Sleepers);
}

} // namespace tmdb
