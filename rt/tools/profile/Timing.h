// Times a sample of the attempts, and estimates the rest.
#ifndef TMDB_RT_TOOLS_PROFILE_TIMING_H
#define TMDB_RT_TOOLS_PROFILE_TIMING_H

#include "tools/profile/ThreadProfile.h"

namespace tmdb::profile {

/// Measures the cost of reading the clock. Call it once, at the start.
void prepareTiming();

/// Counts the time of a timed attempt that has just ended. It may also give the
/// thread a waiver for its next transactions of that block.
void finishTiming(const Thread &T, ThreadProfile &Own, Ticks End);

/// The core counts an attempt under a waiver as a commit when it begins. This
/// takes the count back, for an attempt that will not commit after all.
void takeBackCommit(const Thread &T, ThreadProfile &Own);
/// Calls takeBackCommit for an attempt that was rolled back, and also counts an
/// estimate of its time.
void estimateRollback(const Thread &T, ThreadProfile &Own);

/// Ends a waiver, and counts an estimate of the time of the commits that were
/// made under it.
void settleWaiver(ThreadProfile &Own, Waiver &Given);

} // namespace tmdb::profile

#endif
