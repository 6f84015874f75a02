// Notices when threads really do wait for each other.
#ifndef TMDB_LOCKORDER_DEADLOCKS_H
#define TMDB_LOCKORDER_DEADLOCKS_H

#include "lockorder/Threads.h"

namespace tmdb::lockorder {

/// T, the caller, has begun a wait. Takes a GraphGuard.
[[gnu::cold]] void reportIfDeadlocked(ThreadState &T);

/// T has begun a wait for Wanted. Returns whether any thread holds that.
inline bool isContended(const ThreadState &T, const Lock &Wanted) {
  // Sequentially consistent: of the threads that close a ring at once, one sees
  // all the others' locks and waits. The lock that it holds may be that recent.
  if (T.Newest)
    threadFence(SeqCst);
  return load(Wanted.Owner) || load(Wanted.Readers);
}

/// T, the caller, has begun a wait for a lock or a thread that others have.
[[gnu::cold]] void checkForDeadlock(ThreadState &T);

// The rest needs a GraphGuard.

/// Reports the waits for locks of threads that have exited.
void reportAbandonedLocks();

/// A thread in a wait that no time limit ends.
struct Waiter {
  ThreadState *Thread;
  LockWait Wait;
  /// For a search: one that waits for this, or null.
  const Waiter *Blocked = nullptr;
  /// What that one wants, or null if it joins this.
  const Holding *Obstacle = nullptr;
  /// It waits for another waiter's lock or end.
  bool IsBlocked = true;
};

void collectWaiters(Vector<Waiter> &Into);
/// Needs no guard.
bool stillWaits(const Waiter &W);
/// Obstacle becomes the hold by which Other keeps W waiting, or null for a
/// join.
bool waitsFor(const Waiter &W, const Waiter &Other, const Holding *&Obstacle);
void reportWaiters(std::span<const Waiter *const> Stuck);

} // namespace tmdb::lockorder

#endif
