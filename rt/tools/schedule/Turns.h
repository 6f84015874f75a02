// Passing the turn from thread to thread, and the parts of the scheduler that
// ask for that or advise on it.
#ifndef TMDB_RT_TOOLS_SCHEDULE_TURNS_H
#define TMDB_RT_TOOLS_SCHEDULE_TURNS_H

#include "tools/common/Hooks.h"
#include "tools/schedule/Runners.h"

#include <utility>

namespace tmdb::schedule {

inline constinit thread_local bool IsInside = false;

/// False in a signal handler that has interrupted the scheduler.
inline bool mayEnterScheduler() { return !IsInside; }

/// The calling thread, which is scheduled, goes back to the program.
inline void enterProgram(Runner &Own) {
  // Relaxed, here and below: the watchdog acts only if the kernel says that the
  // thread sleeps or has long computed, and by then the store is visible.
  Own.IsInProgram.store(true, Relaxed);
  Self = &Own;
}

/// Returns the calling thread, or null if it is not scheduled.
inline Runner *leaveProgram() {
  Runner *Own = std::exchange(Self, nullptr);
  if (Own)
    Own->IsInProgram.store(false, Relaxed);
  return Own;
}

/// Takes the calling thread, scheduled or not, into the scheduler.
class Visit : NonCopyable {
public:
  Visit() : Own(leaveProgram()), WasInside(std::exchange(IsInside, true)) {
    RunMutex.lock();
  }
  ~Visit() {
    RunMutex.unlock();
    IsInside = WasInside;
    if (Own)
      enterProgram(*Own);
  }

private:
  ErrnoGuard SavedErrno;
  Runner *Own;
  bool WasInside;
};

/// As noteChange, from outside the scheduler.
inline void reportChange() {
  const Visit Inside;
  noteChange();
}

/// The calling thread, which is scheduled, comes to a step. Returns when it may
/// take it: true if the wait is over, and false if its time has run out.
bool arrive(const Step &Next, const Wait &For = {});

/// The calling thread, which is scheduled, passes a line without a step.
void noteLine(const Location &At);

/// A step on a lock or the like, at the thread's latest line.
Step operationOn(uintptr_t Object, Awaited Kind, uint64_t Detail = 0);

/// Wakes the threads that wait for Object, those that came first first. Returns
/// how many. Any thread may call it.
int wakeWaiters(Awaited What, uintptr_t Object, int Most);

// These need a Visit.
Runner &addRunner(uint32_t Number);
void dropRunner(Runner &Stillborn);

/// For a new thread: returns in its first turn.
void startRunning(Runner &Own);
/// For a thread that ends.
void stopRunning();

// Strategies.cpp: how the plan chooses who runs. All of these need RunMutex.

void prepareStrategy();
void prioritize(Runner &New);

/// Called once for each point.
bool isWorthPreempting(Runner &Own, const Step &Next);

/// Last has come to a step, or has ended.
Runner &choose(Runner &Last, Runner &Default, bool IsWorthPreempting);

// Watchdog.cpp tells when the running thread has blocked, or spins, where there
// is no probe.

/// How often the threads that wait for their turn look.
inline constexpr Nanoseconds WatchInterval = 10 * Millisecond;

// Both need RunMutex.
Nanoseconds timeSinceLastWatch();
bool hasStalled(const Runner &Running);

/// After a thread's last turn, the C library still hands on its heap and stack.
/// Returns once the thread is gone, so that the next finds them the same in
/// each run; or once it has stalled.
void awaitExit(int32_t Thread);

// Where the program's probes and calls come to the scheduler.

void listenToProbes(Tool Scheduler);
/// Returns false in a statically linked program.
bool hookWaits();
void hookOtherCalls(Tool Scheduler);

// These are for a thread that is scheduled.

long takeLock(const hooks::Call &Made, Deadline Until);
/// The step before a try or an unlock.
void reachLock(uintptr_t Lock, bool IsTry);
long releaseLock(const hooks::Call &Made);

// Sharing.cpp learns which sites touch memory that threads race or contend for.

/// Starts from the plan's.
void loadSharedSites();

/// Freeing memory is a write to all of it.
void noteReleased(const Runner &Own, uintptr_t Begin, size_t Size);

/// Counts the step. Returns its site if that is known to be shared.
const area::SharedSite *noteSharing(const Runner &Own, const Step &Next);

} // namespace tmdb::schedule

#endif
