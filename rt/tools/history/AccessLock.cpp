// The lock is one word, for which threads spin and then nap.
#include "tools/history/AccessLock.h"

#include "support/System.h"
#include "tools/common/Peek.h"
#include "tools/history/History.h"

namespace tmdb::history {

/// The number of the thread that holds the lock, or 0. It may be read with
/// relaxed order, since only the exchange in passLock hands data over.
static uint32_t Holder;

/// Under the scheduler the lock is not used. Only one thread runs at a time,
/// and a switch of threads during an access would leave the next one waiting.
static bool needsLock() { return !InControl.Wait; }

bool holdsAccessLock() {
  return !needsLock() || peek(Holder) == threadNumber();
}

static bool passLock(uint32_t From, uint32_t To) {
  // Acquire and release: as for any mutex.
  return peek(Holder) == From &&
         atomically(Holder).replace(From, To, AcquireRelease);
}

bool takeAccessLock() {
  if (holdsAccessLock())
    return false;
  // The wait is measured in naps rather than by a clock, so that the time for
  // which a debugger stops the whole process does not count.
  constexpr uint64_t NapMicroseconds = 200;
  constexpr unsigned Patience = 2000;
  const uint32_t Self = threadNumber();
  uint64_t Progress = 0;
  for (unsigned Naps = 0; !spinUntil([&] { return passLock(0, Self); });
       ++Naps) {
    if (const uint64_t Now = peek(__tmdb_history.AccessCount);
        Now != Progress) {
      Progress = Now;
      Naps = 0;
    }
    if (Naps >= Patience && passLock(peek(Holder), Self))
      break;
    kernel::nap(NapMicroseconds);
  }
  return true;
}

void releaseAccessLock() { passLock(threadNumber(), 0); }

void resetAccessLockInChild() {
  if (Holder && !holdsAccessLock())
    Holder = 0;
}

} // namespace tmdb::history
