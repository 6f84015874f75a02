// A lane's intervals, which merge in pairs as the run gets longer.
#ifndef TMDB_RT_TOOLS_PROFILE_TIMELINE_H
#define TMDB_RT_TOOLS_PROFILE_TIMELINE_H

#include "tools/profile/Lane.h"

namespace tmdb::profile {

/// The width of the first intervals: some microseconds.
inline constexpr uint32_t FirstShift = 14;

/// Spreads Amount over the intervals from Begin to End.
void spread(Lane &Own, uint64_t area::Interval::*What, Ticks Begin, Ticks End,
            uint64_t Amount);

/// The same for a time, which it also adds to the block.
void addTime(Lane &Own, Tally &Block, Ticks area::Times::*Kind, Ticks Begin,
             Ticks End, Ticks Amount);

void addAttempt(Lane &Own, const area::Attempt &Timed);

} // namespace tmdb::profile

#endif
