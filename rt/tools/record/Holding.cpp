// Holds a replayed thread back between two of its events, to repeat orders that
// the recording does not have.
//
// In a replay, a thread runs on as soon as its latest event is done, which may
// be much sooner than in the recording. It could then be the first to take one
// of glibc's inner locks, and read the time zone in another thread's place. Or
// it could set a flag that another thread found clear. So the recording notes
// when another thread began a call before this thread's next event, and so
// overtook it. A replay holds this thread until that call has begun again.
//
// The other thread may need something that the held one has yet to do, such as
// an unlock. It then releases all held threads. If it spins in the program's
// own code instead, the held threads go on after a time limit.
#include "tools/record/Internal.h"
#include "tools/record/Waiting.h"

#include <algorithm>

namespace tmdb::record {

constexpr uint64_t MostMicroseconds = 50'000, FewestMicroseconds = 200;

// Sequentially consistent: either the releasing thread sees a new sleeper, or
// the sleeper sees the release.
static Atomic<uint32_t> Releases, SleeperCount;

void holdUntil(uint64_t Count) {
  // The time limit, which shrinks whenever it runs out. Relaxed: any value is
  // correct.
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
