// Waiting for the serial lock.
#include "core/serial/SerialLock.h"

#include "core/serial/Solo.h"

#include <algorithm>
#include <utility>

namespace tmdb {

void SerialLock::waitForRelease(Thread &T, unsigned Round) {
  const WaitNotice Notice(T, {WaitKind::SerialLock, 0, owner()});
  waitOnce(Sleepers, Round, [&] { return !isHeld(); });
}

// A thread that runs block after block has their data in its cache. So a waiter
// leaves the lock alone for a while, unless that thread has stopped using it.
void SerialLock::awaitTurn(Thread &T) {
  constexpr unsigned FirstPause = 16, LongestPause = 256, Looks = 16;
  {
    const WaitNotice Notice(T, {WaitKind::SerialLock, 0, owner()});
    uint32_t Seen = Turns.sample();
    for (unsigned Look = 0; Look != Looks; ++Look) {
      for (unsigned Left = std::min(FirstPause << Look, LongestPause); Left;
           --Left)
        relax();
      const uint32_t Before = std::exchange(Seen, Turns.sample());
      if (Seen == Before && !isHeld() && tryLock(T))
        return;
    }
  }
  // Blocks may have become so long that nobody gets round to this.
  reviewPace();
  lockContended(T);
}

// Whoever is running may take the lock, since handing it to sleepers in turn
// would cost a context switch each time. The heir keeps that from starving one.
void SerialLock::lockContended(Thread &T) {
  const WaitNotice Notice(T, {WaitKind::SerialLock, 0, owner()});
  if (OnlyInTurn) {
    while (!tryLock(T))
      InControl.Wait([&] { return !isHeld(); }, UINT64_MAX);
    return;
  }
  bool IsHeir = false;
  for (unsigned Round = 0;
       !waitOnce(Sleepers, Round, [&] { return !isHeld() && tryLock(T); });
       ++Round)
    if (Round >= Patience && !IsHeir)
      IsHeir = Heir.replace(nullptr, &T, Relaxed);
  if (IsHeir)
    Heir.store(nullptr, Relaxed);
}

} // namespace tmdb
