// Logs each choice of a run, and what the step after it touched. From the log,
// the exhaustive search tells which other orders could make a difference. So
// the search misses schedules if a step touches something and does not log it.
//
// All of these functions need RunMutex, and do nothing unless the plan asks for
// a log.
#ifndef TMDB_RT_TOOLS_SCHEDULE_STEPLOG_H
#define TMDB_RT_TOOLS_SCHEDULE_STEPLOG_H

#include "tools/schedule/Moves.h"

namespace tmdb::schedule {

inline bool isLogging() { return plan().LogsSteps; }

/// The pseudo-address for whether a thread has ended. Each thread has its own,
/// so that a join conflicts only with the end of that thread. With many threads
/// these reach real memory, which can only add a conflict.
inline area::PseudoAddress endOf(uint32_t Thread) {
  constexpr uint64_t SpaceForPseudoAddresses = 64;
  return area::PseudoAddress{area::ThreadEnds +
                             SpaceForPseudoAddresses * Thread};
}

/// Begins a new step in the log.
void logChoice(const ScheduledThread &Last, ScheduledThread &Default,
               Move Chosen);

// The rest add to the latest step.

void logTouch(uintptr_t Address, size_t Size, area::Use How);
void logPseudoTouch(area::PseudoAddress Which, bool Changes);
/// Logs what Who's next step is known to touch.
void logNextOf(const ScheduledThread &Who);
/// Logs the wait at which the latest step ended.
void logWait(const Wait &For);
void logFutileSpin();

} // namespace tmdb::schedule

#endif
