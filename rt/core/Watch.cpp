// The table of slots that sleepers watch, and in which commits count changes.
#include "core/Watch.h"

#include "core/logs/Logs.h"
#include "core/state/Transaction.h"
#include "core/threads/Wait.h"
#include "platform/Cleanups.h"

#include <algorithm>
#include <bit>
#include <iterator>

namespace tmdb {
namespace {
struct Slot {
  Atomic<uint32_t> Watchers, Changes;
};
} // namespace

/// Every watch includes this slot. A commit whose logs may not list all its
/// writes counts its change here, and so wakes every sleeper.
static constexpr size_t UnloggedSlot = 0;
static constexpr size_t FirstWordSlot = 1;

static Slot Slots[Watch::SlotCount];
/// Changes after any slot does. All watchers sleep on it.
static Futex Wakeups;

// All the atomic accesses below are sequentially consistent; Watch says why.

static size_t slotOf(Access Where) {
  return FirstWordSlot + accessAddress(Where) / sizeof(Word) %
                             (Watch::SlotCount - FirstWordSlot);
}

void Watch::add(size_t Index) {
  Watched[Index / WordBits] |= Word{1} << Index % WordBits;
}

template <typename Visitor> void Watch::forEachSlot(Visitor Visit) const {
  for (size_t I = 0; I != std::size(Watched); ++I)
    for (Word Bits = Watched[I]; Bits; Bits &= Bits - 1)
      Visit(Slots[I * WordBits + std::countr_zero(Bits)]);
}

uint64_t Watch::countChanges() const {
  uint64_t Total = 0;
  forEachSlot([&](const Slot &Each) { Total += Each.Changes.load(SeqCst); });
  return Total;
}

Watch::Watch(Thread &T) {
  add(UnloggedSlot);
  forEachRead(T, [&](Access Where) { add(slotOf(Where)); });
  WatchCount.add(1, SeqCst);
  forEachSlot([](Slot &Each) { Each.Watchers.add(1, SeqCst); });
  ChangesAtStart = countChanges();
}

Watch::~Watch() {
  forEachSlot([](Slot &Each) { Each.Watchers.add(-1, SeqCst); });
  WatchCount.add(-1, SeqCst);
}

bool Watch::sleep(uint64_t Microseconds) const {
  const WaitNotice Notice(currentThread(), {WaitKind::Change, 0, nullptr});
  if (IsControlled) {
    // The controller may evaluate the condition on another thread, so look up
    // this thread's record first.
    const Cleanups &Own = ownCleanups();
    const bool InTime = InControl.Wait(
        [&] { return hasChanged() || Own.isCancelDue(); }, Microseconds);
    pthread_testcancel();
    return InTime;
  }
  // Changes that concern other watchers wake this one too.
  const bool IsLimited = Microseconds != UINT64_MAX;
  const uint64_t Start = IsLimited ? microsecondsNow() : 0;
  for (uint32_t Seen = Wakeups.load(SeqCst); !hasChanged();
       Seen = Wakeups.load(SeqCst)) {
    const uint64_t Passed = IsLimited ? microsecondsNow() - Start : 0;
    if (Passed >= Microseconds || (!spinUntil([&] {
          return Wakeups.load(SeqCst) != Seen;
        }) && !sleepCancellably(Wakeups, Seen, Microseconds - Passed)))
      return false;
  }
  return true;
}

/// The thread's latest attempt that has limited its sleep, and the limit.
static constinit thread_local AttemptId Limited;
static constinit thread_local uint64_t Limit = 0;

uint64_t longestSleep(const Thread &T) {
  return Limited == T.attemptId() ? Limit : UINT64_MAX;
}

void limitSleep(const Thread &T, uint64_t Microseconds) {
  Limit = std::min(longestSleep(T), Microseconds);
  Limited = T.attemptId();
}

void noteUnwatchableRead(const Thread &T) {
  constexpr uint64_t FirstMicroseconds = 100;
  constexpr uint32_t MostDoublings = 8;
  limitSleep(T, FirstMicroseconds << std::min(T.Retries, MostDoublings));
}

void wakeWatchers(Thread &T) {
  bool Watched = false;
  const auto NoteChange = [&](size_t Index) {
    if (!Slots[Index].Watchers.load(SeqCst))
      return;
    Slots[Index].Changes.add(1, SeqCst);
    Watched = true;
  };
  if (isSerial(T) && T.PathTaken != Path::SoloLogged) {
    NoteChange(UnloggedSlot);
  } else {
    for (const UndoEntry &Entry : undoLog(T))
      NoteChange(slotOf(Entry.Where));
    for (const BufferedWrite &Write : entries(T.Buffered.Entries))
      NoteChange(slotOf(Write.Key * sizeof(Word)));
  }
  if (!Watched)
    return;
  Wakeups.add(1, SeqCst);
  kernel::wake(Wakeups);
}

} // namespace tmdb
