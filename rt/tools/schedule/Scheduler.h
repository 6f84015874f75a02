// Runs one thread at a time. These are the points at which it may switch.
#ifndef TMDB_RT_TOOLS_SCHEDULE_SCHEDULER_H
#define TMDB_RT_TOOLS_SCHEDULE_SCHEDULER_H

#include "tmdb/abi/Metadata.h"
#include "tools/schedule/Clock.h"

#include <stddef.h>

namespace tmdb::schedule {

struct Runner;

/// Null while the thread is inside the scheduler, so that a signal handler
/// there runs unscheduled.
inline constinit thread_local Runner *Self = nullptr;

inline bool isScheduled() { return Self; }

/// Some code with trace probes has been loaded.
void noteProbes();

struct Probe {
  const abi::Site *Source;
  uintptr_t ReturnAddress;
  /// Lower in a deeper call.
  uintptr_t Frame;
};

// The rest are for a thread that is scheduled.

void reachAccess(const Probe &At, uintptr_t Address, size_t Size,
                 uint32_t Flags);
void finishAccess();
void reachCall(const Probe &At);

void reachTry(uintptr_t Lock);
void reachUnlock(uintptr_t Lock);
/// The thread has unlocked what it did not hold.
void releaseForOther(uintptr_t Lock);
/// Returns, in the thread's turn, whether no other has the lock; or else it is
/// too late.
bool awaitLock(uintptr_t Lock, bool IsShared, Deadline Until, bool IsRetry);

} // namespace tmdb::schedule

#endif
