// `utils/bench --study scaling` looks for costs that grow faster in a block
// than in plain code. A case is one use of a library function or language
// feature, whose cost depends on N. Main.cpp runs each case, and scaling.py
// compares the figures at N with those at ten times N.

#ifndef TMDB_UTILS_DEV_BENCHMARK_STUDIES_SCALING_CASE_H
#define TMDB_UTILS_DEV_BENCHMARK_STUDIES_SCALING_CASE_H

#include <vector>

#ifdef BENCH_TRANSACTIONS
#define BENCH_SAFE __attribute__((transaction_safe))
#define BENCH_BLOCK __transaction_atomic
#define BENCH_CANCEL __transaction_cancel
#else
#define BENCH_SAFE
#define BENCH_BLOCK
#define BENCH_CANCEL static_cast<void>(0)
#endif

namespace bench {

/// Returns a number that all builds must agree on.
using Step = long (*)(long Index) BENCH_SAFE;

struct Case {
  const char *Name;
  Step Run;
  /// Whether it takes N steps, or one.
  bool Repeats;
  /// Whether it needs Text and Numbers.
  bool HasInput;
};

inline std::vector<Case> Cases;
inline long N;
/// N numbers in a random order, and the same in 8 characters each.
inline long *Numbers;
inline char *Text;
/// What keeps a block from running solo, and an optimizer from removing work.
inline bool Never;
inline void *Escaped;

} // namespace bench

#define BENCH_CASE(Name, Repeats, HasInput)                                    \
  static long Name##_step(long) BENCH_SAFE;                                    \
  [[gnu::used]] static const auto &Name##_case =                               \
      bench::Cases.emplace_back(#Name, Name##_step, Repeats, HasInput).Run;    \
  static long Name##_step([[maybe_unused]] long I)

#define BENCH_STEPS(Name) BENCH_CASE(Name, true, false)
#define BENCH_STEPS_ON_INPUT(Name) BENCH_CASE(Name, true, true)
#define BENCH_ONCE(Name) BENCH_CASE(Name, false, false)
#define BENCH_ONCE_ON_INPUT(Name) BENCH_CASE(Name, false, true)

#endif // TMDB_UTILS_DEV_BENCHMARK_STUDIES_SCALING_CASE_H
