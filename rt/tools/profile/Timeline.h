// Fills a thread's row of the timeline. A row has a fixed number of intervals.
// When the run outgrows them, they merge in pairs and so double in width.
#ifndef TMDB_RT_TOOLS_PROFILE_TIMELINE_H
#define TMDB_RT_TOOLS_PROFILE_TIMELINE_H

#include "tools/profile/ThreadProfile.h"

namespace tmdb::profile {

/// At first an interval is 2 to this power ticks wide, or some microseconds.
inline constexpr uint32_t FirstShift = 14;

/// Adds Amount to the field What of the intervals from Begin to End. Each gets
/// a share in proportion to its overlap with that span.
void spread(ThreadProfile &Own, uint64_t area::Interval::*What, Ticks Begin,
            Ticks End, uint64_t Amount);

/// Spreads a time in the same way, and also adds it to the block's total.
void addTime(ThreadProfile &Own, BlockTally &Block, Ticks area::Times::*Kind,
             Ticks Begin, Ticks End, Ticks Amount);

/// Keeps a timed attempt, for the close-up of single attempts.
void addAttempt(ThreadProfile &Own, const area::Attempt &Timed);

} // namespace tmdb::profile

#endif
