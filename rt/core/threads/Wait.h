// Waiting for another thread: spin briefly, yield, then sleep, so that a thread
// that was preempted gets the processor back.
#ifndef TMDB_RT_CORE_THREADS_WAIT_H
#define TMDB_RT_CORE_THREADS_WAIT_H

#include "core/events/Events.h"
#include "support/System.h"

#include <sched.h>

namespace tmdb {

/// While this object exists, the descriptor shows what the thread is waiting
/// for. Tools hear when the wait begins and ends.
class WaitNotice : NonCopyable {
public:
  WaitNotice(Thread &T, const WaitRecord &Record) : T(T) {
    T.Waiting = Record;
    events::BeforeWait(T, Record);
  }
  ~WaitNotice() { end(T); }

  static void end(Thread &T) {
    events::AfterWait(T);
    T.Waiting.Kind = WaitKind::None;
  }

private:
  Thread &T;
};

/// As spinUntil. A controlled thread looks only once, since no other thread
/// runs while it spins.
template <typename Predicate> bool waitBriefly(Predicate Done) {
  return IsControlled ? Done() : spinUntil(Done);
}

/// Sleeps until woken, or for a time that grows with Round up to a limit.
void sleepOn(Futex &Sleepers, unsigned Round, uint64_t MostMicroseconds);
[[gnu::cold]] void wakeAll(Futex &Sleepers);

/// Sleeps while Word holds Value, as a cancellation point. It may return early,
/// and returns false if the time ran out. Even the longest sleep passes a
/// timeout to the kernel, by which tests tell it from a sleep on a mutex.
bool sleepCancellably(Futex &Word, uint32_t Value, uint64_t Microseconds);

/// One round of waiting: spins, yields in round 0, and then sleeps once on
/// Sleepers. Returns whether it saw Done come true.
template <typename Predicate>
bool waitOnce(Futex &Sleepers, unsigned Round, Predicate Done,
              uint64_t MostMicroseconds = UINT64_MAX) {
  if (waitBriefly(Done))
    return true;
  if (IsControlled)
    return InControl.Wait(Done, MostMicroseconds);
  // Yield before sleeping. A sleeper that wakes may preempt another thread in
  // the middle of its transaction, and all threads would then wait for that
  // one.
  constexpr unsigned Yields = 8;
  for (unsigned I = 0; I != Yields && !Round; ++I) {
    sched_yield();
    if (Done())
      return true;
  }
  // Sequentially consistent: the flag is visible before the last look.
  Sleepers.store(1, SeqCst);
  if (Done())
    return true;
  sleepOn(Sleepers, Round, MostMicroseconds);
  return false;
}

template <typename Predicate> void waitUntil(Futex &Sleepers, Predicate Done) {
  for (unsigned Round = 0; !waitOnce(Sleepers, Round, Done); ++Round) {
  }
}

/// Returns whether Done came true in time.
template <typename Predicate>
bool waitAtMost(uint64_t Microseconds, Futex &Sleepers, Predicate Done) {
  const uint64_t Start = microsecondsNow();
  unsigned Round = 0;
  for (uint64_t Passed = 0; Passed < Microseconds;
       Passed = microsecondsNow() - Start)
    if (waitOnce(Sleepers, Round++, Done, Microseconds - Passed))
      return true;
  return Done();
}

/// Call this after a store that other threads may be waiting for. To spare
/// every transaction a fence, the load is relaxed, and may miss a thread that
/// is just falling asleep. The next call or the timeout wakes that thread.
inline uint32_t hasSleepers(const Futex &Sleepers) {
  compilerFence();
  return Sleepers.load(Relaxed);
}

inline void wakeSleepers(Futex &Sleepers) {
  if (hasSleepers(Sleepers)) [[unlikely]]
    wakeAll(Sleepers);
}

} // namespace tmdb

#endif
