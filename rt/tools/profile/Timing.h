// Times a sample of the attempts, and estimates the rest.
#ifndef TMDB_RT_TOOLS_PROFILE_TIMING_H
#define TMDB_RT_TOOLS_PROFILE_TIMING_H

#include "tools/profile/Lane.h"

namespace tmdb::profile {

void prepareTiming();

/// For a timed attempt that has just ended. It may earn its block a waiver.
void finishTiming(const Thread &T, Lane &Own, Ticks End);

/// For a waived attempt that will not commit after all.
void takeBackCommit(const Thread &T, Lane &Own);
/// The same, and estimates the time of one that was rolled back.
void estimateRollback(const Thread &T, Lane &Own);

/// Ends a waiver, and estimates the time of the commits that it has counted.
void settle(Lane &Own, Waiver &Given);

} // namespace tmdb::profile

#endif
