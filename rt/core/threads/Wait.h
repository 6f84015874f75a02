// Waiting for another thread: spin briefly, yield, then sleep, so that a thread
// that was preempted gets the processor back.
#ifndef TMDB_RT_CORE_THREADS_WAIT_H
#define TMDB_RT_CORE_THREADS_WAIT_H

#include "core/events/Events.h"
#include "support/System.h"

#include <sched.h>

namespace tmdb {

/// Shows what the thread is waiting for.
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

/// As spinUntil, unless nothing can change meanwhile.
template <typename Predicate> bool waitBriefly(Predicate Done) {
  return IsControlled ? Done() : spinUntil(Done);
}

/// Sleeps until woken, or for a time that grows with Round up to a limit.
void sleepOn(Futex &Sleepers, unsigned Round, uint64_t MostMicroseconds);
[[gnu::cold]] void wakeAll(Futex &Sleepers);

/// A cancellation point, which may return early. Returns false if the time ran
/// out. Even the longest sleep has a timeout, by which tests tell it from a
/// sleep on a mutex.
bool sleepCancellably(Futex &Word, uint32_t Value, uint64_t Microseconds);

/// Sleeps at most once. Returns whether it saw Done come true.
template <typename Predicate>
bool waitOnce(Futex &Sleepers, unsigned Round, Predicate Done,
              uint64_t MostMicroseconds = UINT64_MAX) {
  if (waitBriefly(Done))
    return true;
  if (IsControlled)
    return InControl.Wait(Done, MostMicroseconds);
  // Yielding comes first, since a sleeper that wakes preempts some other thread
  // in the middle of its transaction, for which everyone then waits in turn.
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

/// Follows a store that others may wait for. To spare every transaction a
/// fence, this may miss a thread that is just falling asleep; the next call or
/// the timeout wakes that one.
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
