// The searches for a schedule that fails, and for a shorter one that fails in
// the same way.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_SEARCH_H
#define TMDB_UTILS_TMDB_SCHEDULE_SEARCH_H

#include "utils/tmdb/schedule/Explorer.h"

namespace tmdb::schedule {

/// The runs that precede the seeds, and learn which sites are shared.
inline constexpr uint64_t CalibrationRuns = 4;

/// Makes the calibration runs, and then one run for each seed.
Found searchSeeds(Explorer &Runs, uint64_t FirstSeed, uint64_t Count);

/// What an exhaustive search covered.
struct Coverage {
  /// Every schedule with fewer preemptions than this was run.
  uint64_t Below = 0;
  /// A higher bound would add no run.
  bool IsTotal = false;
  /// A run strayed from its plan, or had more steps than the log holds.
  bool HasGaps = false;
  /// Some run could have had a spurious wake-up, an early timeout or a weak
  /// exchange that fails.
  bool HasRareManners = false;
  /// Some thread yielded, slept or spun in a loop.
  bool HasLoops = false;
};

Found searchExhaustively(Explorer &Runs, uint64_t MostPreemptions,
                         uint64_t MostRuns, Coverage &Covered);

/// A schedule with more forced switches than this is hard to follow.
inline constexpr size_t FewSwitches = 3;

struct Shrunk {
  Finding Smallest;
  /// The smallest plan was replayed Trials times, and failed in Repeats of
  /// them. Trials is 0 only after an interruption.
  unsigned Repeats = 0, Trials = 0;
};

/// Stops early if it is interrupted, or has used up its budget. It may add to
/// the tally of Runs.
llvm::Expected<Shrunk> shrink(Explorer &Runs, const Finding &Original);

} // namespace tmdb::schedule

#endif
