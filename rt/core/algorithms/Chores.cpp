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
  // A time with OrecLocked set would look like a lock. Stop half way there.
  if (readClock() >= OrecLocked / 2)
    fatal("the clock has run out, after 2^62 transactions that wrote");
  parkIdleThreads();
  // A thread without a slot parks itself if one is free, since it will take
  // that slot when it is unparked.
  if (Thread &T = currentThread();
      T.ReaderBit == SlotlessReaders && findFreeSlot() != ReaderSlots)
    park(T);
}
