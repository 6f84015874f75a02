// Where the program's probes and calls come to the scheduler.
#ifndef TMDB_RT_TOOLS_SCHEDULE_WAITHOOKS_H
#define TMDB_RT_TOOLS_SCHEDULE_WAITHOOKS_H

#include "tools/common/Hooks.h"
#include "tools/schedule/Clock.h"

namespace tmdb::schedule {

void listenToProbes(Tool Scheduler);
/// Returns false in a statically linked program.
bool hookWaits();
void hookOtherCalls(Tool Scheduler);

// These are for a thread that is scheduled.

long takeLock(const hooks::Call &Made, Deadline Until);
/// The step before a try or an unlock.
void reachLock(uintptr_t Lock, bool IsTry);
long releaseLock(const hooks::Call &Made);

} // namespace tmdb::schedule

#endif
