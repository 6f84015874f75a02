// Takes up a plan, and follows the lives of threads and transactions.
#include "core/Seam.h"
#include "platform/Glibc.h"
#include "support/Options.h"
#include "support/System.h"
#include "tools/common/SharedArea.h"
#include "tools/common/ThreadExit.h"
#include "tools/schedule/Order.h"
#include "tools/schedule/Result.h"
#include "tools/schedule/Turns.h"

#include <unistd.h>

namespace tmdb::schedule {

TMDB_TOOL_OPTION(const char *, AreaPath, "schedule_area", "",
                 "Set by the tools that choose which thread runs when.");

static bool waitInRuntime(FunctionRef<bool()> Done, uint64_t Microseconds) {
  if (!isScheduled())
    return Done();
  const WaitRecord &Why = ownThread()->Waiting;
  const Awaited What =
      Why.Kind == WaitKind::Change ? Awaited::Retry : Awaited::Transaction;
  Step Next = operationOn(0, What);
  Next.IsPoint = false;
  return arrive(Next, {What, Why.Other ? Why.Other->Number.sample() : 0, false,
                       Deadline::afterMicroseconds(Microseconds).Time, &Done});
}

/// The program's own destructors for the thread run in its turn, before this.
static void endThread() {
  control::runOnlyInTurn(false);
  if (isScheduled())
    stopRunning();
}

static void beginThread(Runner &Own) {
  AtThreadExit<endThread>::enrol();
  control::runOnlyInTurn(true);
  startRunning(Own);
}

/// Other threads may still run while the main one is on its way out.
static void beforeExit() {
  if (!isScheduled())
    return;
  const auto IsOver = [] { return !isOrderPending(); };
  const FunctionRef<bool()> HasHappened = IsOver;
  arrive(operationOn(0, Awaited::Order),
         {Awaited::Order, 0, false, Never, &HasHappened});
}

static thread_local bool Wrote;

static void beforeAttempt(const Thread &T, RunMode, Needs &Wanted) {
  Wanted |= EveryAccess;
  const Block *Source = T.Outermost.Source;
  Step Next = {.Code = addressOf(Source), .SiteId = siteIdOf(Source) + 1};
  Next.Line = Location(Source);
  Next.IsPiece = T.Retries;
  Next.Frame = T.Outermost.Resume.StackPointer;
  Next.VisitFrame = FrameInsideBlock + 1;
  arrive(Next);
}

static void beforeAccess(const Thread &, AccessKind Kind, Access Where,
                         const Site *Source) {
  const bool Writes = Kind == AccessKind::Write;
  arrive({.Code = addressOf(Source) + Writes,
          .Touched = accessAddress(Where),
          .SiteId = siteIdOf(Source) + 2 + Writes,
          .IsAccess = true,
          .Writes = Writes,
          .Size = accessSize(Where),
          .Line = Location(Source),
          .Frame = Source ? FrameInsideBlock : 0,
          .VisitFrame = FrameInsideBlock,
          .IsPiece = Source && Source->Kind == SiteKind::Copy});
  Wrote |= Writes;
}

static void beforeStep(const Thread &T) {
  const uint64_t Id = siteIdOf(T.Outermost.Source) + 2;
  arrive({.Code = Id + static_cast<uint64_t>(T.State),
          .SiteId = Id,
          .Frame = FrameInsideBlock});
}

static void attemptEnding(const Thread &) {
  if (isScheduled() && std::exchange(Wrote, false))
    reportChange();
}

static void beforeThreadCreation(uint32_t Number) {
  const uint32_t Creator = Self->number();
  const Visit Inside;
  addRunner(Number).Creator = Creator;
}

static void afterThreadCreation(uint32_t Number, const pthread_t *Handle) {
  {
    const Visit Inside;
    Runner &New = *runnerNumbered(Number);
    if (Handle)
      New.Handle = *Handle;
    else
      dropRunner(New);
  }
  // With probes, the next one gives the switch a line that is still ahead.
  if (trace::hasProbes())
    Self->HasJustCreated = true;
  else
    arrive(operationOn(Number, Awaited::Join, 2));
}

static void threadStarted() {
  Runner *Own;
  {
    const Visit Inside;
    Own = runnerNumbered(threadNumber());
  }
  if (Own)
    beginThread(*Own);
}

/// The child runs free.
static void afterFork(bool InChild) {
  if (InChild) {
    Self = nullptr;
    trace::OwnTrace.OutlivesThread = false;
    control::giveUp();
    stopClock();
    unmapPages(Run.Area, Run.Area ? sizeof(area::Area) : 0);
    Run = {};
  }
  RunMutex.unlock();
}

static void programEnding(int &) {
  const Visit Inside;
  if (Run.Area && isOrderPending())
    explain(area::Verdict::Stuck);
}

void startTool() {
  if (!*AreaPath)
    return;
  Run.Area = static_cast<area::Area *>(claimSharedArea(
      AreaPath, area::Magic, area::AreaVersion, sizeof(area::Area)));
  if (!Run.Area)
    return;
  resetResult();
  trace::wake();
  if (!hookWaits())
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
  const Tool Scheduler = Tool::enlist(NoSolo);
  Scheduler.on(events::BeforeAttempt, ifScheduled<beforeAttempt>);
  Scheduler.on(events::BeforeAccess, ifScheduled<beforeAccess>);
  Scheduler.on(events::BeforeCommit, ifScheduled<beforeStep>);
  Scheduler.on(events::BeforeWriteBack, ifScheduled<beforeStep>);
  Scheduler.on(events::BeforeRollback, ifScheduled<beforeStep>);
  Scheduler.on(events::AttemptEnding, attemptEnding);
  Scheduler.on(BeforeThreadCreation, ifScheduled<beforeThreadCreation>);
  Scheduler.on(AfterThreadCreation, ifScheduled<afterThreadCreation>);
  Scheduler.on(ThreadStarted, threadStarted);
  Scheduler.on(events::BeforeFork, [] { RunMutex.lock(); });
  Scheduler.on(events::AfterFork, afterFork);
  Scheduler.on(events::ProgramEnding, programEnding);
  listenToProbes(Scheduler);
  hookOtherCalls(Scheduler);
  Scheduler.turnOn();
  glibc::callFirstAtExit(beforeExit);
  Runner &Main = addRunner(threadNumber());
  Main.Handle = pthread_self();
  beginThread(Main);
}

} // namespace tmdb::schedule
