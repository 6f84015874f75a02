// Waiting for another thread: spin briefly, yield, then sleep, so that a thread
// that was preempted gets the processor back.
#ifndef TMDB_RT_SUPPORT_WAIT_H
#define TMDB_RT_SUPPORT_WAIT_H

#include "support/FunctionRef.h"

#include <sched.h>
#include <stdint.h>

namespace tmdb {

/// Set while the thread runs only in its turn, so that nothing changes while it
/// spins. Returns whether Done, which must have no effects, came true in time.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local bool (
    *WaitForTurn)(FunctionRef<bool()> Done, uint64_t Microseconds) = nullptr;

inline void relax() { __builtin_ia32_pause(); }

/// Polls for a few microseconds. Returns whether Done came true.
template <typename Predicate> bool spinUntil(Predicate Done) {
  if (WaitForTurn)
    return Done();
  constexpr unsigned Polls = 256;
  for (unsigned I = 0; I != Polls; ++I) {
    if (Done())
      return true;
    relax();
  }
  return false;
}

/// The debugging support defines this, and each way to sleep calls it.
void beforeSleeping();

/// Sleeps until woken, or for a time that grows with Round up to a limit.
void sleepOn(uint32_t &Sleepers, unsigned Round, uint64_t MostMicroseconds);
uint64_t microsecondsNow();
[[gnu::cold]] void wakeAll(uint32_t &Sleepers);

/// Unseen by the program's hooks and by tools. A signal may cut it short.
void nap(uint64_t Microseconds);

/// May return early. Returns false if the time ran out. Even the longest sleep
/// has a timeout, by which tests tell it from a sleep on a mutex.
bool sleepWhileEqual(uint32_t &Futex, uint32_t Value, uint64_t Microseconds);
/// The same, as a cancellation point.
bool sleepCancellably(uint32_t &Futex, uint32_t Value, uint64_t Microseconds);
void wakeAllOn(uint32_t &Futex);

/// Sleeps at most once. Returns whether it saw Done come true.
template <typename Predicate>
bool waitOnce(uint32_t &Sleepers, unsigned Round, Predicate Done,
              uint64_t MostMicroseconds = UINT64_MAX) {
  if (spinUntil(Done))
    return true;
  if (WaitForTurn)
    return WaitForTurn(Done, MostMicroseconds);
  // Yielding comes first, since a sleeper that wakes preempts some other thread
  // in the middle of its transaction, for which everyone then waits in turn.
  constexpr unsigned Yields = 8;
  for (unsigned I = 0; I != Yields && !Round; ++I) {
    sched_yield();
    if (Done())
      return true;
  }
  // Sequentially consistent: the flag is visible before the last look.
  __atomic_store_n(&Sleepers, 1, __ATOMIC_SEQ_CST);
  if (Done())
    return true;
  sleepOn(Sleepers, Round, MostMicroseconds);
  return false;
}

template <typename Predicate>
void waitUntil(uint32_t &Sleepers, Predicate Done) {
  for (unsigned Round = 0; !waitOnce(Sleepers, Round, Done); ++Round) {
  }
}

/// Returns whether Done came true in time.
template <typename Predicate>
bool waitAtMost(uint64_t Microseconds, uint32_t &Sleepers, Predicate Done) {
  const uint64_t Start = microsecondsNow();
  unsigned Round = 0;
  for (uint64_t Passed = 0; Passed < Microseconds;
       Passed = microsecondsNow() - Start)
    if (waitOnce(Sleepers, Round++, Done, Microseconds - Passed))
      return true;
  return Done();
}

/// Follows a store that others may wait for. To spare every transaction a
/// fence, this may miss a thread that is just falling asleep; the next call or
/// the timeout wakes that one.
inline void wakeSleepers(uint32_t &Sleepers) {
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  if (__atomic_load_n(&Sleepers, __ATOMIC_RELAXED)) [[unlikely]]
    wakeAll(Sleepers);
}

} // namespace tmdb

#endif
