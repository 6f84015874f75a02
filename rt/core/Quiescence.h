// Each thread publishes its snapshot, so that others can wait until no attempt
// is left that depends on older data.
#ifndef TMDB_RT_CORE_QUIESCENCE_H
#define TMDB_RT_CORE_QUIESCENCE_H

#include "core/Threads.h"
#include "support/Wait.h"

namespace tmdb {

inline void publishFirstSnapshot(Thread &T) {
  // Sequentially consistent: either a committer or serial thread sees this
  // attempt, or the attempt sees that thread's locks.
  __atomic_store_n(&T.Published, T.Snapshot, __ATOMIC_SEQ_CST);
}

/// Time is a later snapshot, or Idle.
inline void publishProgress(Thread &T, Word Time) {
  // Release: all accesses so far, undoing included, precede the waiter's.
  __atomic_store_n(&T.Published, Time, __ATOMIC_RELEASE);
  wakeSleepers(T.Sleepers);
}

inline bool hasReached(const Thread &Other, Word Time) {
  // Sequentially consistent: pairs with both stores above.
  return __atomic_load_n(&Other.Published, __ATOMIC_SEQ_CST) >= Time;
}

[[gnu::cold]] void waitToReach(Thread &T, Thread &Other, Word Time);

/// Waits until each thread has been idle or had a snapshot of at least Time.
/// The caller is idle and holds no record, so nobody waits for it in turn.
inline void quiesce(Thread &T, Word Time) {
  for (Thread *Other = firstThread(); Other; Other = nextThread(*Other))
    if (!hasReached(*Other, Time)) [[unlikely]]
      waitToReach(T, *Other, Time);
}

} // namespace tmdb

#endif
