// The mix of lookups, insertions and removals that all the sets run.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_SETWORKLOAD_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_SETWORKLOAD_H

#include "Atomically.h"
#include "Workload.h"

namespace bench {

/// Keeps about \p Size keys in a \p Set, out of twice as many. The checksum is
/// the sum of the keys.
template <typename Set, unsigned Size, unsigned UpdatePercent = 20>
class alignas(Isolated) SetWorkload {
public:
  void setUp(Random &Generator) {
    for (unsigned Count = 0; Count < Size;) {
      const long Key = pickKey(Generator);
      if (Keys.insert(Key)) {
        InitialSum += Key;
        ++Count;
      }
    }
  }

  /// Half of the updates insert and half remove. Other operations look up.
  long operate(Random &Generator) {
    const long Key = pickKey(Generator);
    switch (Generator.below(200 / UpdatePercent)) {
    case 0:
      return insert(Key) ? Key : 0;
    case 1:
      return remove(Key) ? -Key : 0;
    default:
      // Or the compiler would drop a lookup whose answer goes unused.
      asm volatile("" : : "r"(contains(Key)));
      return 0;
    }
  }

  const char *findViolation(long Change) const {
    if (const char *Violation = Keys.findViolation())
      return Violation;
    long Sum = 0;
    Keys.forEach([&](const auto &Node) { Sum += Node.Key; });
    return Sum == InitialSum + Change ? nullptr
                                      : "the keys do not match the updates";
  }

private:
  static long pickKey(Random &Generator) {
    return 1 + Generator.below(2 * Size);
  }

  bool insert(long Key) {
    ATOMICALLY { return Keys.insert(Key); }
  }

  bool remove(long Key) {
    ATOMICALLY { return Keys.remove(Key); }
  }

  bool contains(long Key) {
    ATOMICALLY_READING { return Keys.find(Key); }
  }

  Set Keys;
  long InitialSum = 0;
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_SETWORKLOAD_H
