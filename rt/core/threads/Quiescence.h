// Each thread publishes its snapshot, so that others can wait until no attempt
// is left that depends on older data.
#ifndef TMDB_RT_CORE_THREADS_QUIESCENCE_H
#define TMDB_RT_CORE_THREADS_QUIESCENCE_H

#include "core/threads/Threads.h"
#include "core/threads/Wait.h"
#include "support/Stress.h"

namespace tmdb {

/// The threads that are not parked, linked by NextActive. Walking it needs no
/// lock: a walk meets every thread that was on it throughout, some maybe twice.
alignas(CacheLineSize) inline constinit Atomic<Thread *> ActiveThreads = {};

/// With sticky reads, a thread has a slot while it is on that list, if one is
/// free.
alignas(
    CacheLineSize) inline constinit Atomic<Thread *> SlotHolders[ReaderSlots] =
    {};

/// False if the thread was parked; it must then call unpark and try again.
inline bool publishFirstSnapshot(Thread &T) {
  // Sequentially consistent: either a committer or serial thread sees this
  // attempt, or the attempt sees that thread's locks.
  return T.Published.exchange(T.Snapshot, SeqCst) != Parked;
}

[[gnu::cold]] void unpark(Thread &T);

/// For an idle thread: until its next attempt, if it has one.
void park(Thread &T);

/// The same for all idle threads.
[[gnu::cold]] void parkAll();

// Sequentially consistent: see forEachActiveThread.
inline bool isAnyoneActive() { return ActiveThreads.load(SeqCst); }

/// Only a hint, unless the caller has ActiveMutex. ReaderSlots if none is.
unsigned findFreeSlot();

/// Keeps threads that have stopped speculating from slowing down quiesce.
[[gnu::cold]] void parkIdleThreads();

/// Time is a later snapshot, or Idle. The caller then wakes the sleepers.
inline void publishQuietly(Thread &T, Word Time) {
  assert(T.Published.own() <= Time && "a snapshot only moves forward");
  // Release: all accesses so far, undoing included, precede the waiter's.
  T.Published.store(Time, Release);
}

inline void publishProgress(Thread &T, Word Time) {
  publishQuietly(T, Time);
  wakeSleepers(T.Sleepers);
}

inline bool hasReached(const Thread &Other, Word Time) {
  // Sequentially consistent: pairs with both stores above.
  return Other.Published.load(SeqCst) >= Time;
}

[[gnu::cold]] void waitToReach(Thread &T, Thread &Other, Word Time);

template <typename Visitor> void forEachActiveThread(Visitor Visit) {
  // Sequentially consistent: a thread that the walk misses joined after the
  // caller took its time or its lock.
  for (Thread *Other = ActiveThreads.load(SeqCst); Other;
       Other = Other->NextActive.load(SeqCst)) {
    stress::step();
    Visit(*Other);
  }
}

/// Waits until each thread has been idle or had a snapshot of at least Time.
/// The caller is idle and holds no record, so nobody waits for it in turn.
inline void quiesce(Thread &T, Word Time) {
  assert(hasReached(T, Idle) && "two threads could wait for each other");
  forEachActiveThread([&](Thread &Other) {
    if (!hasReached(Other, Time)) [[unlikely]]
      waitToReach(T, Other, Time);
  });
}

} // namespace tmdb

#endif
