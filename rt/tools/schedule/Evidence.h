// Gathers what tmdb/areas/Evidence.h describes, if the plan asks for it.
// Gathering takes no step and does not touch the program's heap, so the run
// stays the same.
#ifndef TMDB_RT_TOOLS_SCHEDULE_EVIDENCE_H
#define TMDB_RT_TOOLS_SCHEDULE_EVIDENCE_H

#include "tools/schedule/RunState.h"

namespace tmdb::schedule {

using Evidence = area::BasicEvidence<area::List>;

inline bool isGathering() { return plan().GathersEvidence; }
inline Evidence &evidence() { return result().Gathered; }

// Evidence.cpp

/// EvidenceTool must hear of each event after the scheduler does, so that an
/// access is listed when it happens and not before its thread is chosen.
void startGathering(Tool EvidenceTool);

/// Lists an event that no probe reports. Count is how many threads a wake-up
/// woke. This and noteParking need RunMutex.
void noteEvent(const ScheduledThread &Own, area::EventKind Does,
               uintptr_t Address, size_t Size = 1, uint64_t Count = 0);
/// Saves the stack of the calling thread, which is about to wait for the right
/// to run.
void noteParking(const ScheduledThread &Own);
/// Discards that stack. The caller has the right to run, and needs no lock.
void noteResuming(const ScheduledThread &Own);

// Snapshots.cpp. Call these with RunMutex, and only if isGathering holds.

void captureStack(uint32_t Thread, area::CallStack &Into);
void takeSnapshot(uint64_t Number);

} // namespace tmdb::schedule

#endif
