// Notices when threads really do wait for each other.
#ifndef TMDB_LOCKORDER_DEADLOCKS_H
#define TMDB_LOCKORDER_DEADLOCKS_H

#include "lockorder/Threads.h"

namespace tmdb::lockorder {

/// Reports a deadlock if the calling thread T, which has begun a wait, is in a
/// ring of threads that wait for each other. Takes a GraphGuard.
[[gnu::cold]] void reportIfDeadlocked(ThreadState &T);

/// Whether any thread holds Wanted, for which T has begun a wait.
inline bool isContended(const ThreadState &T, const Lock &Wanted) {
  // Sequentially consistent: if several threads close a ring at once, one of
  // them must see the locks and waits of all the others. T's newest lock may
  // have been taken just now, so the fence must publish that too. A thread that
  // holds nothing cannot be in a ring of locks, and skips the fence.
  if (T.Newest)
    threadFence(SeqCst);
  return load(Wanted.Owner) || load(Wanted.Readers);
}

/// Looks for a deadlock or a hang, after the calling thread T has begun to wait
/// for a lock that is held, or to join a thread. It starts with cheap tests.
[[gnu::cold]] void checkForDeadlock(ThreadState &T);

// The rest needs a GraphGuard.

/// Reports each thread that waits for a lock whose holder has exited.
void reportAbandonedLocks();

/// A thread in a wait that no time limit ends.
struct Waiter {
  ThreadState *Thread;
  LockWait Wait;
  /// Set by a search: a waiter that this one blocks, or null.
  const Waiter *Blocked = nullptr;
  /// This thread's hold on the lock that the blocked waiter wants. Null if that
  /// waiter is joining this thread.
  const Holding *Obstacle = nullptr;
  /// This thread waits for a lock that another waiter holds, or to join another
  /// waiter. If not, it waits for a wake-up, such as a condition's signal.
  bool IsBlocked = true;
};

void collectWaiters(Vector<Waiter> &Into);
/// Whether the thread is still in the same wait. Needs no GraphGuard.
bool stillWaits(const Waiter &W);
/// Whether Other keeps W waiting. Obstacle is set to Other's hold on the lock
/// that W wants, or to null if W is joining Other.
bool waitsFor(const Waiter &W, const Waiter &Other, const Holding *&Obstacle);
/// Reports these threads as deadlocked, unless one of them has stopped waiting.
void reportWaiters(std::span<const Waiter *const> Stuck);

} // namespace tmdb::lockorder

#endif
