// A lane's intervals, which merge in pairs as the run gets longer.
#ifndef TMDB_RT_TOOLS_PROFILE_TIMELINE_H
#define TMDB_RT_TOOLS_PROFILE_TIMELINE_H

#include "tools/profile/Area.h"

namespace tmdb::profile {

/// The width of the first intervals: some microseconds.
inline constexpr uint32_t FirstShift = 14;

/// Spreads Amount over the intervals from Begin to End.
void addTime(area::Lane &Row, Ticks area::Times::*Kind, Ticks Begin, Ticks End,
             Ticks Amount);

/// It stands for Weight attempts.
void addAttempt(area::Lane &Row, const area::Attempt &Timed, uint32_t Weight);

} // namespace tmdb::profile

#endif
