// Gathers what tmdb/areas/Evidence.h describes, if the plan asks for it. None
// of this is a step, or touches the program's heap, so the run stays the same.
#ifndef TMDB_RT_TOOLS_SCHEDULE_EVIDENCE_H
#define TMDB_RT_TOOLS_SCHEDULE_EVIDENCE_H

#include "tools/schedule/RunState.h"

namespace tmdb::schedule {

using Evidence = area::BasicEvidence<area::List>;

inline bool isGathering() { return plan().GathersEvidence; }
inline Evidence &evidence() { return result().Gathered; }

// Events.cpp

/// The tool must hear of events after the scheduler does.
void startGathering(Tool EvidenceTool);

/// For what no probe tells of. These need RunMutex.
void noteEvent(const ScheduledThread &Own, area::EventKind Does,
               uintptr_t Address, size_t Size = 1, uint64_t Count = 0);
/// The calling thread is about to wait for its turn.
void noteParking(const ScheduledThread &Own);
/// It has the turn again, which is all that it needs.
void noteResuming(const ScheduledThread &Own);

// Snapshots.cpp. These need RunMutex, and isGathering.

void captureStack(uint32_t Thread, area::CallStack &Into);
void takeSnapshot(uint64_t Number);

} // namespace tmdb::schedule

#endif
