// What a workload gives the harness. Each program links one workload.

#ifndef TMDB_UTILS_BENCHMARK_WORKLOADS_WORKLOAD_H
#define TMDB_UTILS_BENCHMARK_WORKLOADS_WORKLOAD_H

#include <cstddef>
#include <cstdint>

namespace bench {

/// Data this far apart shares neither a cache line nor a prefetched pair.
inline constexpr std::size_t Isolated = 128;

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
/// checksum, which the threads add up privately.
long operate(Random &Generator);

/// After the threads have ended, returns the invariant that does not hold, or
/// null. \p Change is the sum of what operate() returned.
const char *findViolation(long Change);

} // namespace bench

#endif // TMDB_UTILS_BENCHMARK_WORKLOADS_WORKLOAD_H
