// Decides whether blocks run solo: alone, with no barriers or with ones that
// only log. A lone thread runs solo, and takes the serial lock with plain
// stores. Several threads take turns while that measures faster. A solo block
// and a speculative one are both correct at any moment, so a thread may act on
// a decision that is out of date.
#ifndef TMDB_RT_CORE_SERIAL_SOLO_H
#define TMDB_RT_CORE_SERIAL_SOLO_H

#include "core/serial/SerialLock.h"
#include "core/threads/Quiescence.h"
#include "support/Stress.h"

namespace tmdb {

/// Called once, as the runtime starts.
void prepareSolo();

/// Sets the conditions MayRunSolo and TakesTurns. Call it with ThreadsMutex
/// held, after a change to the threads or the tools.
void decideOnSolo();

/// Measures the pace if a period has passed, and decides again.
[[gnu::cold]] void reviewPace();

/// Returns when First can no longer take the serial lock as if it were alone.
/// The second thread to attach calls this after decideOnSolo, with ThreadsMutex
/// held.
void endLockingAlone(const Thread &First);

/// Takes the serial lock if the thread is still the only one.
inline bool tryLockAlone(Thread &T) {
  // Relaxed: endLockingAlone makes the kernel run a fence in this thread, which
  // turns the compiler's fence into a real one. So either that function sees
  // this flag, or this thread sees the new conditions.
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
