// Waits for other threads, and keeps the list of those worth looking at.
#include "core/threads/Quiescence.h"

#include "core/threads/Mutexes.h"

#include <utility>

namespace tmdb {

// Sequentially consistent, each change of a link: see forEachActiveThread.

void unpark(Thread &T) {
  const MutexGuard Guard(ActiveMutex);
  T.NextActive.store(ActiveThreads.own(), SeqCst);
  ActiveThreads.store(&T, SeqCst);
}

/// Parks the idle threads that Chooses picks.
template <typename Predicate> static void parkIf(Predicate Chooses) {
  const MutexGuard Guard(ActiveMutex);
  for (Atomic<Thread *> *Link = &ActiveThreads; Thread *T = Link->own();)
    // Sequentially consistent: passes the thread's release of Idle on to walks
    // that no longer meet it. Its own link stays, for those that have.
    if (Chooses(*T) && T->Published.replace(Idle, Parked, SeqCst))
      Link->store(T->NextActive.own(), SeqCst);
    else
      Link = &T->NextActive;
}

void parkForGood(Thread &T) {
  parkIf([&](const Thread &Candidate) { return &Candidate == &T; });
}

void parkIdleThreads() {
  // Parking a busy thread by mistake only costs it time.
  parkIf([](Thread &T) {
    const uint64_t Begun = T.Begun.sample();
    return std::exchange(T.BegunAtSweep, Begun) == Begun;
  });
}

void waitToReach(Thread &T, Thread &Other, Word Time) {
  const WaitNotice Notice(T, {WaitKind::Quiescence, 0, &Other});
  waitUntil(Other.Sleepers, [&] { return hasReached(Other, Time); });
}

} // namespace tmdb
