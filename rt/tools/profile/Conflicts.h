// Finds both sides of a conflict, and counts it.
#ifndef TMDB_RT_TOOLS_PROFILE_CONFLICTS_H
#define TMDB_RT_TOOLS_PROFILE_CONFLICTS_H

#include "tools/profile/Lane.h"

namespace tmdb::profile {

/// For the attempt that the lane's thread has just lost.
void countConflict(const Thread &T, Lane &Own, uint64_t FirstTouch,
                   const AbortRecord &Why);

/// For a running attempt, and a conflict whose other party is named.
bool isWinnerKnown(const Thread &T, const Lane &Own, const AbortRecord &Why);

/// With the area.
void forgetConflicts();

} // namespace tmdb::profile

#endif
