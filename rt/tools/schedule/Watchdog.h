// Tells when the running thread has blocked, or spins, where there is no probe.
#ifndef TMDB_RT_TOOLS_SCHEDULE_WATCHDOG_H
#define TMDB_RT_TOOLS_SCHEDULE_WATCHDOG_H

#include "tools/schedule/Runners.h"

namespace tmdb::schedule {

/// How often the threads that wait for their turn look.
inline constexpr Nanoseconds WatchInterval = 10 * Millisecond;

// Both need RunMutex.
Nanoseconds timeSinceLastWatch();
bool hasStalled(const Runner &Running);

/// After a thread's last turn, the C library still hands on its heap and stack.
/// Returns once the thread is gone, so that the next finds them the same in
/// each run; or once it has stalled.
void awaitExit(int32_t Thread);

} // namespace tmdb::schedule

#endif
