// The periodic housekeeping; see Chores.h.
#include "core/algorithms/Chores.h"

#include "core/serial/Solo.h"
#include "core/state/Orecs.h"
#include "core/threads/Quiescence.h"
#include "support/Report.h"

void tmdb::doChores(uint64_t Tick) {
  constexpr uint64_t TidyingPeriod = 4096;
  reviewPace();
  if (Tick % TidyingPeriod)
    return;
  // Half way to the first time that would look like a lock.
  if (readClock() >= OrecLocked / 2)
    fatal("the clock has run out, after 2^62 transactions that wrote");
  parkIdleThreads();
  // It takes one as it comes back.
  if (Thread &T = currentThread();
      T.ReaderBit == SlotlessReaders && findFreeSlot() != ReaderSlots)
    park(T);
}
