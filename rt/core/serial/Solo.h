// Whether blocks run solo: alone, with no barriers or with ones that only log.
// A lone thread does, and takes the serial lock with plain stores. Several take
// turns while that measures faster. Either is safe at any moment, so a thread
// may act on an old answer.
#ifndef TMDB_RT_CORE_SERIAL_SOLO_H
#define TMDB_RT_CORE_SERIAL_SOLO_H

#include "core/serial/SerialLock.h"
#include "core/threads/Quiescence.h"
#include "support/Stress.h"

namespace tmdb {

/// As the runtime starts.
void prepareSolo();

/// Under ThreadsMutex, after a change to the threads or the tools:
/// sets MayRunSolo and TakesTurns.
void decideOnSolo();

/// Measures the pace if a period has passed, and decides again.
[[gnu::cold]] void reviewPace();

/// Under ThreadsMutex, once a second thread has decided: returns when the first
/// can no longer take the serial lock as if it were alone.
void endLockingAlone(const Thread &First);

/// Takes the serial lock if the thread is still the only one.
inline bool tryLockAlone(Thread &T) {
  // Relaxed: endLockingAlone turns the compiler's fence into a real one. So either
  // it sees this flag, or this sees its conditions.
  T.IsLockingAlone.store(true, Relaxed);
  compilerFence();
  const bool IsAlone = (conditions() & (MayRunSolo | TakesTurns)) == MayRunSolo;
  stress::step();
  if (IsAlone) [[likely]]
    Serial.lockUnopposed(T);
  // Release: the second thread finds the lock held.
  T.IsLockingAlone.store(false, Release);
  return IsAlone;
}

} // namespace tmdb

#endif
