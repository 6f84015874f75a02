// Waits for other threads, and keeps the list of those worth looking at.
#include "core/threads/Quiescence.h"

#include "core/threads/Mutexes.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace tmdb {

// Sequentially consistent, each change of a link: see forEachActiveThread.

unsigned findFreeSlot() {
  // Relaxed: the mutex orders it, where that matters.
  return std::ranges::find_if(SlotHolders,
                              [](const Atomic<Thread *> &Holder) {
                                return !Holder.load(Relaxed);
                              }) -
         SlotHolders;
}

static void takeSlot(Thread &T) {
  static Word UsedBefore;
  // The slot that it had before may still have its marks.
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
  // It inherits the slot's marks, and with them any wait that those entail.
  if (std::exchange(UsedBefore, UsedBefore | OwnMark) & OwnMark)
    T.Displaced |= Unsettled;
  // Sequentially consistent: a writer that misses this has locked before it.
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
    // Sequentially consistent: passes the thread's release of Idle on to walks
    // that no longer meet it. Its own link stays, for those that have.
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
