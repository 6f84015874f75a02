// Starts the scheduler if the option `schedule_area` names a plan, and follows
// the creation and end of threads, forks, and the program's exit.
#include "core/Seam.h"
#include "platform/Glibc.h"
#include "support/Options.h"
#include "support/System.h"
#include "tools/common/SharedArea.h"
#include "tools/common/ThreadCreation.h"
#include "tools/common/ThreadExit.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/ForcedOrder.h"
#include "tools/schedule/Result.h"
#include "tools/schedule/Scheduler.h"
#include "tools/schedule/StepLog.h"

#include <unistd.h>

namespace tmdb::schedule {

TMDB_TOOL_OPTION(const char *, AreaPath, "schedule_area", "",
                 "Set by the tools that choose which thread runs when.");

/// The program's own destructors for the thread run before this, so they are
/// still scheduled.
static void endThread() {
  control::setControlled(false);
  if (isScheduled())
    stopRunning();
}

static void beginThread(ScheduledThread &Own) {
  AtThreadExit<endThread>::enrol();
  control::setControlled(true);
  startRunning(Own);
}

/// Lets other threads run while this one exits the program. Stage 0 is before
/// the destructors of statics, and stage 1 is after them.
static void pauseInExit(uint64_t Stage) {
  if (!isScheduled())
    return;
  const auto IsOver = [] { return !isOrderPending(); };
  const FunctionRef<bool()> HasHappened = IsOver;
  arrive(operationOn(0, Awaited::Order, Stage),
         {Awaited::Order, 0, false, Never, &HasHappened});
}

static void beforeThreadCreation(uint32_t Number) {
  const uint32_t Creator = Self->number();
  const SchedulerScope Inside;
  addScheduledThread(Number).Creator = Creator;
  logPseudoTouch(area::ThreadTable, true);
  logTouch(Number, 1, area::Use::Creates);
}

static void afterThreadCreation(uint32_t Number, const pthread_t *Handle) {
  {
    const SchedulerScope Inside;
    ScheduledThread &New = *threadNumbered(Number);
    Run.Unjoined -= !Handle;
    if (Handle)
      New.Handle = *Handle;
    else
      dropScheduledThread(New);
  }
  // The new thread may run at once. With probes, leave that switch to the next
  // probe, so that a report shows a line that the creator has yet to run.
  if (probes::hasProbes())
    Self->HasJustCreated = true;
  else
    arrive(operationOn(Number, Awaited::Join, 2));
}

static void threadStarted() {
  ScheduledThread *Own;
  {
    const SchedulerScope Inside;
    Own = threadNumbered(threadNumber());
  }
  if (Own)
    beginThread(*Own);
}

/// The child of a fork is not scheduled.
static void afterFork(bool InChild) {
  if (InChild) {
    Self = nullptr;
    probes::OwnState.OutlivesThread = false;
    control::giveUp();
    stopClock();
    unmapPages(Run.Area, Run.Area ? sizeof(area::Area) : 0);
    Run = {};
  }
  RunMutex.unlock();
}

static void programEnding(int &) {
  if (isScheduled() && !plan().HasOldPoints && !isOrderPending())
    pauseInExit(1);
  const SchedulerScope Inside;
  if (Run.Area && isOrderPending())
    explain(area::Verdict::Stuck);
}

static area::Area *claimArea() {
  return static_cast<area::Area *>(claimSharedArea(
      AreaPath, area::Magic, area::AreaVersion, sizeof(area::Area)));
}

void startTool() {
  area::Area *const Shared = *AreaPath ? claimArea() : nullptr;
  if (!Shared)
    return;
  // Install the hooks before forking the runs, since that is slow and the same
  // for each run.
  const Tool EvidenceTool = Tool::enlist();
  const Tool Scheduler = Tool::enlist(NoSolo);
  probes::wake();
  const bool CanSeeWaits = hookWaits();
  hookKernelWaits();
  hookInitializers();
  hookReleases(Scheduler);
  hookClock();
  Run.Area = Shared;
  if (const area::ForkRequest Asked = Shared->Forks;
      Asked.Parent == getppid()) {
    // The server gives up the area, and each run claims it anew. So if the run
    // execs another program, that one can claim it next.
    unmapPages(std::exchange(Run.Area, nullptr), sizeof(area::Area));
    forkRuns(Asked);
    Run.Area = claimArea();
    if (!Run.Area)
      return;
  }
  resetResult();
  if (!CanSeeWaits)
    endRunAsUnsupported("the program is linked statically, so its waits cannot "
                        "be seen; link it without -static");
  if (gettid() != getpid())
    endRunAsUnsupported("tmdb's runtime was loaded by a thread other than the "
                        "main one; link the program itself with it");
  AtThreadExit<endThread>::prepare();
  startClock(plan().Epoch);
  prepareOrder();
  prepareStrategy();
  control::take({.Wait = waitInRuntime});
  Scheduler.on(BeforeThreadCreation, ifScheduled<beforeThreadCreation>);
  Scheduler.on(AfterThreadCreation, ifScheduled<afterThreadCreation>);
  Scheduler.on(ThreadStarted, threadStarted);
  Scheduler.on(events::BeforeFork, [] { RunMutex.lock(); });
  Scheduler.on(events::AfterFork, afterFork);
  Scheduler.on(events::ProgramEnding, programEnding);
  listenToProbes(Scheduler);
  listenToTransactions(Scheduler);
  Scheduler.turnOn();
  startGathering(EvidenceTool);
  glibc::callFirstAtExit([] { pauseInExit(0); });
  ScheduledThread &Main = addScheduledThread(threadNumber());
  Main.Handle = pthread_self();
  beginThread(Main);
}

} // namespace tmdb::schedule
