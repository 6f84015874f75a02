// How a thread of a replay waits until enough events are done, and how the
// other threads wake it.
//
// Threads whose events alternated quickly in the recording must alternate
// again. That is cheap only while both are on a processor. So a thread polls
// for about as long as another takes to wake up, and then sleeps. It never
// yields: on a busy machine that would give another program a whole time slice,
// and nothing would bring the thread back when its event is due.
#ifndef TMDB_RT_TOOLS_RECORD_WAITING_H
#define TMDB_RT_TOOLS_RECORD_WAITING_H

#include "support/FunctionRef.h"

#include <stdint.h>

namespace tmdb::record {

/// Returns whether IsOver came true. A thread whose polls keep failing, as when
/// it shares its processor with the one that it waits for, gives up sooner.
bool pollBeforeSleeping(FunctionRef<bool()> IsOver);

/// Waits until that many ordered events are done.
void waitUntilDone(uint64_t Count);

/// Like waitUntilDone, without polling. It also returns if IsCalledOff, which
/// it checks again after each wakeAllSleepers. It returns false if it has slept
/// for that many microseconds, where 0 means no limit.
bool sleepUntilDone(uint64_t Count, FunctionRef<bool()> IsCalledOff,
                    uint64_t Microseconds);
void wakeAllSleepers();

/// Counts one more ordered event as done, and wakes those who wait for that.
void countAsDone();

} // namespace tmdb::record

#endif
