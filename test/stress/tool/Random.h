// A generator that is cheap to seed and to copy, as each attempt does.
#ifndef TMDB_TEST_STRESS_RANDOM_H
#define TMDB_TEST_STRESS_RANDOM_H

#include <random>

namespace tmdb::stress {

class Random {
public:
  explicit Random(uint64_t Seed) : Engine(Seed) { Engine.discard(2); }

  /// Uses the high bits, since the low ones have short periods.
  uint32_t below(uint32_t Limit) { return (Engine() >> 32) * Limit >> 32; }

  /// An unrelated sequence.
  Random split() { return Random(below(UINT32_MAX)); }

private:
  std::linear_congruential_engine<uint64_t, 6364136223846793005, 1, 0> Engine;
};

} // namespace tmdb::stress

#endif
