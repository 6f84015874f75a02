// In a replay a thread runs on as soon as its latest event is done, which may
// be much sooner than it did. It could then be the first to take one of glibc's
// inner locks, and read the time zone in another thread's place; or set a flag
// that another found clear. So if another thread began a call before this one's
// next event, this one is held back until that call has begun again.
//
// The other thread may need something that the held one has yet to do, such as
// an unlock. It then releases all who are held. If it spins instead, they run
// out of patience.
#include "tools/record/Internal.h"
#include "tools/record/Waiting.h"

#include <algorithm>

namespace tmdb::record {

constexpr uint64_t MostMicroseconds = 50'000, FewestMicroseconds = 200;

// Sequentially consistent: a thread that falls asleep is seen, or sees the
// release.
static Atomic<uint32_t> Releases, SleeperCount;

void holdUntil(uint64_t Count) {
  // Relaxed: any value will do.
  static constinit Atomic<uint64_t> Patience{MostMicroseconds};
  const uint32_t ReleasesBefore = Releases.load(SeqCst);
  const auto IsReleased = [&] {
    return Releases.load(SeqCst) != ReleasesBefore;
  };
  if (pollBeforeSleeping([&] {
        return atomically(header().Done).load(SeqCst) >= Count || IsReleased();
      }))
    return;
  const uint64_t Limit = Patience.load(Relaxed);
  SleeperCount.add(1, SeqCst);
  const bool IsInTime = sleepUntilDone(Count, IsReleased, Limit);
  SleeperCount.add(-1, SeqCst);
  Patience.store(std::clamp(IsInTime ? Limit + Limit / 16 : Limit / 2,
                            FewestMicroseconds, MostMicroseconds),
                 Relaxed);
}

void releaseHeldThreads() {
  Releases.add(1, SeqCst);
  if (SleeperCount.load(SeqCst))
    wakeAllSleepers();
}

void pausePolling(unsigned Round) {
  constexpr unsigned Spins = 4;
  constexpr uint64_t NapMicroseconds = 20;
  if (Round < Spins)
    spinUntil([] { return false; });
  else
    kernel::nap(NapMicroseconds);
}

void pollUntil(FunctionRef<bool()> IsOver) {
  for (unsigned Round = 0; !(Round ? IsOver() : spinUntil(IsOver)); ++Round) {
    releaseHeldThreads();
    pausePolling(Round);
  }
}

} // namespace tmdb::record
