// The switch and the statistic of each row of Optimizations.def.
#ifndef TMDB_PASSES_OPTIMIZATIONS_H
#define TMDB_PASSES_OPTIMIZATIONS_H

#include "llvm/ADT/StringRef.h"

namespace tmdb {

inline constexpr llvm::StringRef StatisticsOption = "tmdb-stats";

enum class Optimization {
#define TMDB_OPTIMIZATION(Enumerator, Name, Counted) Enumerator,
#include "passes/Optimizations.def"
};

bool isEnabled(Optimization Which);

/// Adds to the optimization's statistic.
void tally(Optimization Which, size_t Places);

/// Whether to optimize at a place that allows it. If so, the place is counted,
/// so this comes last in a condition.
inline bool applies(Optimization Which) {
  tally(Which, isEnabled(Which));
  return isEnabled(Which);
}

/// Whether anything will show the statistics. If not, those that take work to
/// count can be skipped.
bool wantsStatistics();

/// Does nothing without -tmdb-stats.
void printStatistics(llvm::StringRef File);

} // namespace tmdb

#endif
