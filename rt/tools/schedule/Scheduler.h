// Passing the turn from thread to thread, and the parts of the scheduler that
// ask for that or advise on it.
#ifndef TMDB_RT_TOOLS_SCHEDULE_SCHEDULER_H
#define TMDB_RT_TOOLS_SCHEDULE_SCHEDULER_H

#include "tools/common/Hooks.h"
#include "tools/schedule/Moves.h"

#include <utility>

namespace tmdb::schedule {

inline constinit thread_local bool IsInside = false;

/// False in a signal handler that has interrupted the scheduler.
inline bool mayEnterScheduler() { return !IsInside; }

/// The calling thread, which is scheduled, goes back to the program.
inline void enterProgram(ScheduledThread &Own) {
  // Relaxed, here and below: the watchdog acts only if the kernel says that the
  // thread sleeps or has long computed, and by then the store is visible.
  Own.IsInProgram.store(true, Relaxed);
  Self = &Own;
}

/// Returns the calling thread, or null if it is not scheduled.
inline ScheduledThread *leaveProgram() {
  ScheduledThread *Own = std::exchange(Self, nullptr);
  if (Own)
    Own->IsInProgram.store(false, Relaxed);
  return Own;
}

/// Takes the calling thread, scheduled or not, into the scheduler.
class SchedulerScope : NonCopyable {
public:
  SchedulerScope()
      : Own(leaveProgram()), WasInside(std::exchange(IsInside, true)) {
    RunMutex.lock();
  }
  ~SchedulerScope() {
    RunMutex.unlock();
    IsInside = WasInside;
    if (Own)
      enterProgram(*Own);
  }

private:
  ErrnoGuard SavedErrno;
  ScheduledThread *Own;
  bool WasInside;
};

/// As noteChange, from outside the scheduler.
inline void reportChange() {
  const SchedulerScope Inside;
  noteChange();
}

/// The calling thread, which is scheduled, comes to a step. Returns when it may
/// take it: true if the wait is over, and false if its time has run out.
bool arrive(const Step &Next, const Wait &For = {});

/// The calling thread, which is scheduled, passes a line without a step.
void noteLine(const Location &At);

/// Adds to the log of the step that the calling thread is taking, if it is
/// scheduled.
void noteTouch(uintptr_t Address, size_t Size, area::Use How);
inline void notePseudoTouch(area::PseudoAddress Which, bool Changes) {
  noteTouch(Which, 1, Changes ? area::Use::OperatesOn : area::Use::DependsOn);
}

/// A step on a lock or the like, at the thread's latest line.
Step operationOn(uintptr_t Object, Awaited Kind, uint64_t Detail = 0);

/// Wakes the threads that wait for Object, those that came first first. Returns
/// how many. Any thread may call it.
int wakeWaiters(Awaited What, uintptr_t Object, int Most);

// These need a Visit.
ScheduledThread &addScheduledThread(uint32_t Number);
void dropScheduledThread(ScheduledThread &Gone);

/// For a new thread: returns in its first turn.
void startRunning(ScheduledThread &Own);
/// For a thread that ends.
void stopRunning();

// Strategies.cpp: how the plan chooses who runs. All of these need RunMutex.

void prepareStrategy();

/// Called once for each point.
bool isWorthPreempting(ScheduledThread &Own);

/// Last has come to a step, or has ended.
Move choose(ScheduledThread &Last, ScheduledThread &Default,
            bool IsWorthPreempting);

// Random.cpp does the same for a seed.

void prepareRandom();
void prioritize(ScheduledThread &New);
struct SiteState;
/// The site is null if it is known not to be shared.
bool isWorthPreemptingAtRandom(ScheduledThread &Own, const SiteState *Site);
Move chooseAtRandom(ScheduledThread &Last, ScheduledThread &Default,
                    bool IsWorthPreempting);

// ForkServer.cpp

/// If the tool has asked for that, returns in a new process for each run.
void forkRuns(area::ForkRequest Asked);

// Watchdog.cpp tells when the running thread has blocked, or spins, where there
// is no probe.

/// How often the threads that wait for their turn look.
inline constexpr Nanoseconds WatchInterval = 10 * Millisecond;

// Both need RunMutex.
Nanoseconds timeSinceLastWatch();
bool hasStalled(const ScheduledThread &Running);

/// After a thread's last turn, the C library still hands on its heap and stack.
/// Returns once the thread is gone, so that the next finds them the same in
/// each run; or once it has stalled.
void awaitExit(int32_t Thread);

// Where the program's probes and calls come to the scheduler.

void listenToProbes(Tool Scheduler);
void listenToTransactions(Tool Scheduler);
/// The core's waits for other transactions.
bool waitInRuntime(FunctionRef<bool()> Done, uint64_t Microseconds);
/// Returns false in a statically linked program.
bool hookWaits();
void hookReleases(Tool Scheduler);
void hookKernelWaits();
void hookInitializers();

// These are for a thread that is scheduled.

/// The thread is in code with probes, at that depth of its stack.
void reachProbedCode(uintptr_t Frame);
/// If the step that now ends ran code without probes, logs what that may have
/// touched.
void noteUnprobedStep();

/// As clock_nanosleep, but a failure returns -1 and sets errno.
int sleepOrSetErrno(clockid_t Clock, int Flags, const timespec *Time,
                    timespec *Left);

long takeLock(const hooks::Call &Made, Deadline Until);
long tryLock(const hooks::Call &Made);
/// The step before a try or an unlock.
void reachLock(const hooks::Call &Made);
long releaseLock(const hooks::Call &Made);

// Sharing.cpp learns which sites touch memory that threads race or contend for.

struct SiteState {
  uint64_t Id, Visits;
  bool IsShared;
  /// Calibration did not reach it, so nothing says that it is not shared.
  bool IsNew;
  /// In the result, if the plan asks for that.
  area::KnownSite *Listed;
};

/// Starts from the plan's.
void loadSites();

/// Freeing memory is a write to all of it.
void noteReleased(const ScheduledThread &Own, uintptr_t Begin, size_t Size);

/// Counts the thread's step. Returns its site, unless that is known not to be
/// shared.
const SiteState *noteSharing(const ScheduledThread &Own);

} // namespace tmdb::schedule

#endif
