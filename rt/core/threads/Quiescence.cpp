// Waits for other threads, and keeps the list of those worth looking at.
#include "core/threads/Quiescence.h"

#include "core/threads/Mutexes.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace tmdb {

// Each change of a link is sequentially consistent; see forEachActiveThread.

unsigned findFreeSlot() {
  // Relaxed: a caller that needs an exact answer holds ActiveMutex.
  return std::ranges::find_if(SlotHolders,
                              [](const Atomic<Thread *> &Holder) {
                                return !Holder.load(Relaxed);
                              }) -
         SlotHolders;
}

static void takeSlot(Thread &T) {
  static Word UsedBefore;
  // Prefer the slot that the thread had before, since records may still have
  // its marks.
  const unsigned Former = std::countr_zero(Word{T.ReaderBit});
  const unsigned Slot = Former < ReaderSlots && !SlotHolders[Former].own()
                            ? Former
                            : findFreeSlot();
  const bool IsFree = Slot != ReaderSlots;
  const Word OwnMark = IsFree ? Word{1} << Slot : 0;
  T.ReaderBit = IsFree ? OwnMark : SlotlessReaders;
  T.WriterMark = IsFree ? Word{Slot + 1} << ReaderSlots : 0;
  T.ForeignMarks = ~(WriterField | OwnMark);
  if (!IsFree)
    return;
  // The thread inherits the marks that the slot's earlier holder left. Some may
  // be in unsettled records, which it would now read without noticing. So it
  // must wait after its attempt as if it had met one.
  if (std::exchange(UsedBefore, UsedBefore | OwnMark) & OwnMark)
    T.Displaced |= Unsettled;
  // Sequentially consistent: a writer that misses this store has locked its
  // records before it, so this thread will see those locks.
  SlotHolders[Slot].store(&T, SeqCst);
}

static void giveUpSlot(const Thread &T) {
  for (Atomic<Thread *> &Holder : SlotHolders)
    // Sequentially consistent: as for the links.
    if (Holder.own() == &T)
      Holder.store(nullptr, SeqCst);
}

void unpark(Thread &T) {
  const MutexGuard Guard(ActiveMutex);
  if (T.Clock == &T.OwnClock)
    takeSlot(T);
  T.NextActive.store(ActiveThreads.own(), SeqCst);
  ActiveThreads.store(&T, SeqCst);
}

/// Parks the idle threads that Chooses picks.
template <typename Predicate> static void parkIf(Predicate Chooses) {
  const MutexGuard Guard(ActiveMutex);
  for (Atomic<Thread *> *Link = &ActiveThreads; Thread *T = Link->own();)
    // Sequentially consistent: a walk that no longer meets the thread must
    // still synchronize with the end of its last attempt, and this passes that
    // on. The thread's own link stays, for walks that are at the thread now.
    if (Chooses(*T) && T->Published.replace(Idle, Parked, SeqCst)) {
      Link->store(T->NextActive.own(), SeqCst);
      giveUpSlot(*T);
    } else {
      Link = &T->NextActive;
    }
}

void park(Thread &T) {
  parkIf([&](const Thread &Candidate) { return &Candidate == &T; });
}

void parkAll() {
  parkIf([](const Thread &) { return true; });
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
