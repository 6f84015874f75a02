// A benchmark program is Harness.cpp linked with one workload, which defines
// the functions that are declared here. The harness calls setUp(), has each
// thread call operate() until the time is up, and then has the workload check
// that its data still adds up. The same source is compiled for every peer:
// Atomically.h and Data.h turn its blocks into transactions or into critical
// sections.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_WORKLOAD_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_WORKLOAD_H

#include <cstddef>
#include <cstdint>

namespace bench {

/// Data this far apart shares neither a cache line nor a prefetched pair.
inline constexpr std::size_t Isolated = 128;

inline constexpr std::size_t CacheLine = 64;

inline constexpr unsigned MaxThreads = 256;

/// How many threads will operate. It is set before setUp() is called.
inline unsigned ThreadCount;

/// Whether each thread has data of its own, in a workload that comes both ways.
#ifdef BENCH_OWN_DATA
constexpr bool OwnData = true;
#else
constexpr bool OwnData = false;
#endif

/// A generator that costs little beside a short transaction.
class Random {
public:
  explicit Random(std::uint64_t Seed) : State(Seed * 0x9e3779b97f4a7c15) {}

  /// Returns a number in [0, Bound), from the high bits of Knuth's LCG.
  unsigned below(unsigned Bound) {
    State = State * 6364136223846793005 + 1442695040888963407;
    return (State >> 32) * Bound >> 32;
  }

private:
  std::uint64_t State;
};

/// Fills the shared data, before any thread starts.
void setUp(Random &Generator);

/// Runs one atomic operation. Returns by how much it has changed the workload's
/// checksum, which the threads add up privately. \p Thread counts from 0.
long operate(Random &Generator, unsigned Thread);

/// After the threads have ended, returns the invariant that does not hold, or
/// null. \p Change is the sum of what operate() returned.
const char *findViolation(long Change);

/// Ends the run as failed unless an invariant holds. Call it outside blocks.
void require(bool Holds, const char *Violation);

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_WORKLOAD_H
