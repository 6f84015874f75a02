// Passing the turn from thread to thread.
#ifndef TMDB_RT_TOOLS_SCHEDULE_TURNS_H
#define TMDB_RT_TOOLS_SCHEDULE_TURNS_H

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
class Visit {
public:
  Visit() : Own(leaveProgram()), WasInside(std::exchange(IsInside, true)) {
    RunMutex.lock();
  }
  Visit(const Visit &) = delete;
  Visit &operator=(const Visit &) = delete;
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

} // namespace tmdb::schedule

#endif
