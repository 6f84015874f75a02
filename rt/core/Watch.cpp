// Committers count changes in the slots that somebody watches.
#include "core/Watch.h"

#include "core/Hooks.h"
#include "core/Logs.h"
#include "core/Observers.h"
#include "core/Transaction.h"
#include "support/Cleanups.h"
#include "support/Wait.h"

#include <algorithm>
#include <bit>
#include <iterator>
#include <utility>

namespace tmdb {
namespace {
struct Slot {
  uint32_t Watchers;
  uint32_t Changes;
};
} // namespace

// Serial transactions log neither their reads nor all their writes.
static constexpr size_t SerialCommitSlot = 0;
static constexpr size_t AnyWriteSlot = 1;
static constexpr size_t FirstWordSlot = 2;

static Slot Slots[Watch::SlotCount];
/// Changes after any slot does. All watchers sleep on it.
static uint32_t Wakeups;

// Sequentially consistent, both: see Watch.
static uint32_t load(const uint32_t &Counter) {
  return __atomic_load_n(&Counter, __ATOMIC_SEQ_CST);
}
static void adjust(uint32_t &Counter, int Amount) {
  __atomic_add_fetch(&Counter, Amount, __ATOMIC_SEQ_CST);
}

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
  forEachSlot([&](const Slot &Each) { Total += load(Each.Changes); });
  return Total;
}

Watch::Watch(Thread &T) {
  add(SerialCommitSlot);
  if (isSerial(T))
    add(AnyWriteSlot);
  for (const Access Where : readLog(T))
    add(slotOf(Where));
  adjust(CommitListeners, 1);
  forEachSlot([](Slot &Each) { adjust(Each.Watchers, 1); });
  ChangesAtStart = countChanges();
}

Watch::~Watch() {
  forEachSlot([](Slot &Each) { adjust(Each.Watchers, -1); });
  adjust(CommitListeners, -1);
}

bool Watch::sleep(Thread &T, uint64_t Microseconds) const {
  const WaitNotice Notice(T, {WaitKind::Change, 0, nullptr});
  if (WaitForTurn) {
    // Other threads evaluate the condition.
    const Cleanups &Own = ownCleanups();
    const bool InTime = WaitForTurn(
        [&] { return hasChanged() || Own.isCancelDue(); }, Microseconds);
    pthread_testcancel();
    return InTime;
  }
  for (uint32_t Seen = load(Wakeups); !hasChanged(); Seen = load(Wakeups))
    if (!spinUntil([&] { return load(Wakeups) != Seen; }) &&
        !sleepCancellably(Wakeups, Seen, Microseconds))
      return false;
  return true;
}

/// Begun and Retries of the thread's latest attempt with such a read.
[[gnu::tls_model("initial-exec")]] static constinit thread_local std::pair<
    uint64_t, uint32_t> Unwatchable;

void noteUnwatchableRead(const Thread &T) {
  Unwatchable = {T.Begun, T.Retries};
}

uint64_t longestSleep(const Thread &T) {
  constexpr uint64_t FirstMicroseconds = 100;
  constexpr uint32_t MostDoublings = 8;
  return Unwatchable == std::pair(T.Begun, T.Retries)
             ? FirstMicroseconds << std::min(T.Retries, MostDoublings)
             : UINT64_MAX;
}

void wakeWatchers(Thread &T) {
  bool Watched = false;
  const auto NoteChange = [&](size_t Index) {
    if (!load(Slots[Index].Watchers))
      return;
    adjust(Slots[Index].Changes, 1);
    Watched = true;
  };
  if (isSerial(T)) {
    NoteChange(SerialCommitSlot);
  } else if (!undoLog(T).empty() || T.Locks.Size) {
    NoteChange(AnyWriteSlot);
    for (const UndoEntry &Entry : undoLog(T))
      NoteChange(slotOf(Entry.Where));
    for (const BufferedWrite &Write : entries(T.Buffered.Entries))
      NoteChange(slotOf(Write.Key * sizeof(Word)));
  }
  if (!Watched)
    return;
  adjust(Wakeups, 1);
  wakeAllOn(Wakeups);
}

} // namespace tmdb
