// The scheduler lets one thread of the program run at a time, and chooses
// which. The `tmdb` command gives it a plan, and reads the result, through the
// file that tmdb/areas/ScheduleArea.h describes.
//
// The scheduler has no thread of its own. The thread that has the *right to
// run* describes what it is about to do as a Step, and calls `arrive`. That
// function chooses who goes next. If it chooses another thread, it wakes that
// one and sleeps. The parts are:
// - Steps come from probes (ProbeSteps.cpp), from transactions
//   (TransactionSteps.cpp), and from hooks on the C library (WaitHooks.cpp,
//   LockSteps.cpp, Initializers.cpp, KernelWaits.cpp).
// - RunState.h says which threads can run, and Moves.h in which ways.
// - Strategies.cpp chooses among those by the plan: from its list of switches,
//   at random (Random.cpp), or to force an order (ForcedOrder.h).
// - Result.h, StepLog.h and Evidence.h write down what happened.
// - Clock.h keeps virtual time, and Watchdog.cpp notices a thread that has
//   blocked where the scheduler cannot see.
//
// Start.cpp turns all this on. docs/internals/scheduler.md explains the terms
// and the model.
#ifndef TMDB_RT_TOOLS_SCHEDULE_SCHEDULER_H
#define TMDB_RT_TOOLS_SCHEDULE_SCHEDULER_H

#include "tools/common/Hooks.h"
#include "tools/schedule/Moves.h"

#include <utility>

namespace tmdb::schedule {

/// Whether the calling thread is running the scheduler's own code.
inline constinit thread_local bool IsInside = false;

/// False in a signal handler that has interrupted the scheduler.
inline bool mayEnterScheduler() { return !IsInside; }

/// Marks the calling thread, which must be scheduled, as running the program.
inline void enterProgram(ScheduledThread &Own) {
  // Relaxed, here and in leaveProgram: the watchdog acts on the flag only if
  // the kernel says that the thread sleeps or has computed for long, and by
  // then the store is visible.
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

/// While this exists, the calling thread holds RunMutex and counts as inside
/// the scheduler. The thread need not be scheduled, and it takes no step.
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

/// As noteChange, for a caller that does not hold RunMutex.
inline void reportChange() {
  const SchedulerScope Inside;
  noteChange();
}

/// Brings the calling thread, which must be scheduled, to a step. Returns when
/// the thread has been chosen to take it. The result is true if the wait is
/// over, and false if the wait's time has run out.
bool arrive(const Step &Next, const Wait &For = {});

/// Records the line of the calling thread, which must be scheduled. This is no
/// step, so no other thread runs.
void noteLine(const Location &At);

/// Adds a touch to the log of the step that the calling thread is taking. Does
/// nothing if the thread is not scheduled.
void noteTouch(uintptr_t Address, size_t Size, area::Use How);
inline void notePseudoTouch(area::PseudoAddress Which, bool Changes) {
  noteTouch(Which, 1, Changes ? area::Use::OperatesOn : area::Use::DependsOn);
}

/// Makes a step for an operation on a lock or a similar object, at the thread's
/// latest line. Detail tells apart different operations on one line.
Step operationOn(uintptr_t Object, Awaited Kind, uint64_t Detail = 0);

/// Wakes up to Most of the threads that wait for Object, the oldest waiter
/// first, and returns how many. Any thread may call this.
int wakeWaiters(Awaited What, uintptr_t Object, int Most);

// These two need RunMutex.
ScheduledThread &addScheduledThread(uint32_t Number);
void dropScheduledThread(ScheduledThread &Gone);

/// A new thread calls this, and it returns when the thread is first chosen.
void startRunning(ScheduledThread &Own);
/// A thread that ends calls this, to pass on the right to run for good.
void stopRunning();

// Strategies.cpp: how the plan chooses who runs. All of these need RunMutex.

void prepareStrategy();

/// Whether a random search should consider a switch at Own's point. This also
/// counts the point, so call it exactly once for each.
bool isWorthPreempting(ScheduledThread &Own);

/// Chooses the next move. Last has come to a step, or has ended.
Move choose(ScheduledThread &Last, ScheduledThread &Default,
            bool IsWorthPreempting);

// Random.cpp: the same, for a plan that chooses at random.

void prepareRandom();
/// Gives the thread a new random priority.
void prioritize(ScheduledThread &New);
struct SiteState;
/// Site is null if the step's site is known not to be shared.
bool isWorthPreemptingAtRandom(ScheduledThread &Own, const SiteState *Site);
Move chooseAtRandom(ScheduledThread &Last, ScheduledThread &Default,
                    bool IsWorthPreempting);

// ForkServer.cpp

/// Makes this process a fork server. Returns in a new child for each run, or at
/// once in this process if it cannot be a server.
void forkRuns(area::ForkRequest Asked);

// Watchdog.cpp tells when the running thread has blocked, or keeps computing,
// in code that has no probes.

/// How often a thread that waits for the right to run checks the running one.
inline constexpr Nanoseconds WatchInterval = 10 * Millisecond;

// These two need RunMutex.
Nanoseconds timeSinceLastWatch();
bool hasStalled(const ScheduledThread &Running);

/// After a thread's last step, the C library still has to take back its heap
/// and stack. This waits until the thread is gone, so that the next thread
/// finds the same memory in each run. It gives up if the thread stalls.
void awaitExit(int32_t Thread);

// These connect the scheduler to the program's probes and calls.

void listenToProbes(Tool Scheduler);
void listenToTransactions(Tool Scheduler);
/// Does the core's waiting for other transactions, as Controller::Wait.
bool waitInRuntime(FunctionRef<bool()> Done, uint64_t Microseconds);
/// Returns false in a statically linked program.
bool hookWaits();
void hookReleases(Tool Scheduler);
void hookKernelWaits();
void hookInitializers();

// The rest of this group are for a thread that is scheduled.

/// Notes that the thread is in code with probes, in the stack frame at Frame.
void reachProbedCode(uintptr_t Frame);
/// If the step that now ends ran code without probes, this logs what that code
/// may have touched.
void noteUnprobedStep();

/// As clock_nanosleep, but a failure returns -1 and sets errno.
int sleepOrSetErrno(clockid_t Clock, int Flags, const timespec *Time,
                    timespec *Left);

long takeLock(const hooks::Call &Made, Deadline Until);
long tryLock(const hooks::Call &Made);
/// Takes the step that comes before a try or an unlock.
void reachLock(const hooks::Call &Made);
long releaseLock(const hooks::Call &Made);

// Sharing.cpp learns which sites touch memory that threads race or contend for.

struct SiteState {
  uint64_t Id, Visits;
  bool IsShared;
  /// The calibration runs did not reach the site, so it may be shared.
  bool IsNew;
  /// The site's entry in the result, or null if the plan asks for no list.
  area::KnownSite *Listed;
};

/// Fills the table of sites from the plan.
void loadSites();

/// Treats the freeing of memory as a write to all of it.
void noteReleased(const ScheduledThread &Own, uintptr_t Begin, size_t Size);

/// Records what the thread's next step touches, and counts the visit. Returns
/// the step's site, or null if that is known not to be shared.
const SiteState *noteSharing(const ScheduledThread &Own);

} // namespace tmdb::schedule

#endif
