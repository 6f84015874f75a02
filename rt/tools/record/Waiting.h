// How a thread of a replay waits for the others, and how they wake it.
//
// Threads that took turns quickly while recording must do so again, which is
// cheap only while both have a processor. So a thread polls for about as long
// as another takes to wake up, and then sleeps. It never yields: on a busy
// machine that gives another program a whole time slice, and no event brings it
// back.
#ifndef TMDB_RT_TOOLS_RECORD_WAITING_H
#define TMDB_RT_TOOLS_RECORD_WAITING_H

#include "support/FunctionRef.h"

#include <stdint.h>

namespace tmdb::record {

/// Returns whether IsOver came true. A thread whose polls keep failing, as when
/// it shares its processor with the one that it waits for, gives up sooner.
bool pollBeforeSleeping(FunctionRef<bool()> IsOver);

/// Until that many ordered events are done.
void waitUntilDone(uint64_t Count);

/// The same without polling. It also ends if IsCalledOff, which it asks again
/// after wakeAllSleepers. Returns false if it has slept that long, unless 0.
bool sleepUntilDone(uint64_t Count, FunctionRef<bool()> IsCalledOff,
                    uint64_t Microseconds);
void wakeAllSleepers();

/// Counts one more ordered event as done, and wakes those who wait for that.
void countAsDone();

} // namespace tmdb::record

#endif
