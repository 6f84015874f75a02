// Waiting for other threads' attempts. Each thread publishes its snapshot in
// its descriptor, so that others can wait until no attempt is left that depends
// on older data.
//
// To keep that quick, they look only at the *active* threads. A thread that has
// stopped speculating is *parked*, which takes it off the list, and it unparks
// itself at its next speculative attempt.
#ifndef TMDB_RT_CORE_THREADS_QUIESCENCE_H
#define TMDB_RT_CORE_THREADS_QUIESCENCE_H

#include "core/threads/Threads.h"
#include "core/threads/Wait.h"
#include "support/Stress.h"

namespace tmdb {

/// The threads that are not parked, linked by NextActive. Walking the list
/// needs no lock: a walk meets every thread that was on it throughout, though
/// it may meet some twice.
alignas(CacheLineSize) inline constinit Atomic<Thread *> ActiveThreads = {};

/// With sticky reads, the thread that holds each slot, and so owns that bit of
/// every record. A thread takes a free slot, if there is one, when it joins
/// ActiveThreads, and gives it up when it is parked.
alignas(
    CacheLineSize) inline constinit Atomic<Thread *> SlotHolders[ReaderSlots] =
    {};

/// Shows other threads that an attempt has begun. Returns false if the thread
/// was parked; it must then call unpark and try again.
inline bool publishFirstSnapshot(Thread &T) {
  // Sequentially consistent: either a committer or serial thread sees this
  // attempt, or the attempt sees that thread's locks.
  return T.Published.exchange(T.Snapshot, SeqCst) != Parked;
}

[[gnu::cold]] void unpark(Thread &T);

/// Parks a thread until its next speculative attempt, if it is idle.
void park(Thread &T);

/// Parks all idle threads.
[[gnu::cold]] void parkAll();

// Sequentially consistent: see forEachActiveThread.
inline bool isAnyoneActive() { return ActiveThreads.load(SeqCst); }

/// A slot that no thread holds, or ReaderSlots if there is none. The answer is
/// only a hint, unless the caller holds ActiveMutex.
unsigned findFreeSlot();

/// Parks the threads that have begun no transaction since the last call, so
/// that they do not slow down `quiesce`.
[[gnu::cold]] void parkIdleThreads();

/// Publishes a later snapshot, PastChecking or Idle, without waking the threads
/// that sleep for it. The caller must do that.
inline void publishQuietly(Thread &T, Word Time) {
  assert(T.Published.own() <= Time && "a snapshot only moves forward");
  // Release: all accesses so far, undoing included, precede the waiter's.
  T.Published.store(Time, Release);
}

inline void publishProgress(Thread &T, Word Time) {
  publishQuietly(T, Time);
  wakeSleepers(T.Sleepers);
}

/// Whether Other has published a snapshot of at least Time. PastChecking, Idle
/// and Parked count as later than any snapshot, in that order.
inline bool hasReached(const Thread &Other, Word Time) {
  // Sequentially consistent: pairs with publishFirstSnapshot and
  // publishQuietly.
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
/// The caller is idle and holds no record, so no thread can be waiting for it.
inline void quiesce(Thread &T, Word Time) {
  assert(hasReached(T, Idle) && "two threads could wait for each other");
  forEachActiveThread([&](Thread &Other) {
    if (!hasReached(Other, Time)) [[unlikely]]
      waitToReach(T, Other, Time);
  });
}

} // namespace tmdb

#endif
