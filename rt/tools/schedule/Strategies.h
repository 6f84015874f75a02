// How the plan chooses who runs. All of these need RunMutex.
#ifndef TMDB_RT_TOOLS_SCHEDULE_STRATEGIES_H
#define TMDB_RT_TOOLS_SCHEDULE_STRATEGIES_H

#include "tools/schedule/Runners.h"

namespace tmdb::schedule {

void prepareStrategy();
void prioritize(Runner &New);

/// Called once for each point.
bool isWorthPreempting(Runner &Own, const Step &Next);

/// Last has come to a step, or has ended.
Runner &choose(Runner &Last, Runner &Default, bool IsWorthPreempting);

} // namespace tmdb::schedule

#endif
