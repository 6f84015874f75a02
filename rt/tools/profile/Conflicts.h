// Finds both sides of a conflict, and counts it.
#ifndef TMDB_RT_TOOLS_PROFILE_CONFLICTS_H
#define TMDB_RT_TOOLS_PROFILE_CONFLICTS_H

#include "tools/profile/ThreadProfile.h"

namespace tmdb::profile {

/// Counts the conflict that the calling thread's attempt has just lost. That
/// attempt's accesses begin at the index FirstAccess of the thread's journal.
void countConflict(const Thread &T, ThreadProfile &Own, uint64_t FirstAccess,
                   const AbortRecord &Why);

/// Whether the journal of the thread Why.Other, which must not be null, already
/// has the winning access. A replay asks this before it aborts the attempt.
bool isWinnerKnown(const Thread &T, const ThreadProfile &Own,
                   const AbortRecord &Why);

/// Forgets all records, for a forked child that abandons its parent's area.
void forgetConflicts();

} // namespace tmdb::profile

#endif
