// Logs each choice of a run, and what the step after it touched. From that the
// exhaustive search tells which other orders could make a difference, so it
// misses schedules if a step touches something and does not say so.
//
// All of these need RunMutex, and do nothing unless the plan asks for a log.
#ifndef TMDB_RT_TOOLS_SCHEDULE_STEPLOG_H
#define TMDB_RT_TOOLS_SCHEDULE_STEPLOG_H

#include "tools/schedule/Moves.h"

namespace tmdb::schedule {

inline bool isLogging() { return plan().LogsSteps; }

/// Each thread has its own, so that a join is known to wait for that one. An
/// overlap with real memory would only add a conflict.
inline area::PseudoAddress endOf(uint32_t Thread) {
  constexpr uint64_t SpaceForPseudoAddresses = 64;
  return area::PseudoAddress{area::ThreadEnds +
                             SpaceForPseudoAddresses * Thread};
}

/// Begins a step.
void logChoice(const ScheduledThread &Last, ScheduledThread &Default,
               Move Chosen);

// The rest add to the latest step.

void logTouch(uintptr_t Address, size_t Size, area::Use How);
void logPseudoTouch(area::PseudoAddress Which, bool Changes);
/// What the step that the thread has come to is known to touch.
void logNextOf(const ScheduledThread &Who);
/// Its thread has come to this wait.
void logWait(const Wait &For);
void logFutileSpin();

} // namespace tmdb::schedule

#endif
