// Notices when threads really do wait for each other.
#ifndef TMDB_LOCKORDER_DEADLOCKS_H
#define TMDB_LOCKORDER_DEADLOCKS_H

#include "lockorder/Threads.h"

namespace tmdb::lockorder {

/// T, the caller, has begun a wait. Takes a GraphGuard.
[[gnu::cold]] void reportIfDeadlocked(ThreadState &T);

/// Follows owners without a lock. False if that rules a deadlock out.
bool mayBeDeadlocked(const ThreadState &T);

/// T has begun a wait for Wanted.
inline void checkForDeadlock(ThreadState &T, const Lock &Wanted) {
  // Sequentially consistent: of the threads that close a ring at once, one sees
  // all the others' locks and waits. The lock that it holds may be that recent.
  if (T.Newest)
    threadFence(SeqCst);
  if ((load(Wanted.Owner) || load(Wanted.Readers)) && mayBeDeadlocked(T))
      [[unlikely]]
    reportIfDeadlocked(T);
}

/// Under a GraphGuard: reports the waits for locks of threads that have exited.
void reportAbandonedLocks();

/// T, the caller, sleeps in tmdb_retry with locks held. Any thread that can
/// still run might wake it. Returns whether none can.
bool reportIfAllAreStuck(ThreadState &T);

} // namespace tmdb::lockorder

#endif
