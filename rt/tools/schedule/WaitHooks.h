// Stands in for the functions that wait for something other than a lock.
#ifndef TMDB_RT_TOOLS_SCHEDULE_WAITHOOKS_H
#define TMDB_RT_TOOLS_SCHEDULE_WAITHOOKS_H

namespace tmdb::schedule {

/// Returns false in a statically linked program.
bool hookWaits();
void hookOtherCalls();

} // namespace tmdb::schedule

#endif
