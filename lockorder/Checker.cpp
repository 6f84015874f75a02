// Turns the checker on, and follows transactions, forks and the program's end.
#include "core/Seam.h"
#include "lockorder/Bookkeeping.h"
#include "lockorder/Deadlocks.h"
#include "lockorder/Dependencies.h"
#include "lockorder/Hangs.h"
#include "lockorder/Initializers.h"
#include "lockorder/Locks.h"
#include "lockorder/Names.h"
#include "lockorder/Options.h"
#include "lockorder/Printing.h"
#include "lockorder/Report.h"
#include "lockorder/Unprobed.h"
#include "platform/Glibc.h"
#include "support/Interpose.h"
#include "support/Report.h"
#include "tools/common/Hooks.h"
#include "tools/common/ThreadCreation.h"

#include <new>
#include <unistd.h>

namespace tmdb::lockorder {
namespace {

/// The pseudo-lock that reports call "serial mode". It stands for everything
/// that can make one block wait for another.
Lock *Transactions = nullptr;

Origin originOf(const Thread &Running) {
  const Checkpoint &Caller = Running.Outermost.Resume;
  return {nullptr, Running.Outermost.Source, Caller.ReturnAddress,
          Caller.FramePointer};
}

void setWatched(const Watch *Reads) {
  ThreadState &T = self();
  const GraphGuard Guard;
  T.Watched = Reads;
}

/// Holds a GraphGuard across a fork, so that the child gets consistent records.
alignas(GraphGuard) char ForkGuard[sizeof(GraphGuard)] = {};

/// Any block may have to wait for any other: to start, to run alone, or to
/// quiesce. So in the order graph, every attempt wants serial mode exclusively.
/// An attempt then holds it exclusively, and so as a gate, only if it does run
/// alone.
void beforeAttempt(const Thread &Running, RunMode Mode, Needs &) {
  if (!isWatching())
    return;
  ThreadState &T = self();
  const Origin At = originOf(Running);
  beginWait(
      T,
      {Mode == RunMode::Speculative ? LockAction::LockShared : LockAction::Lock,
       LockKind::Transactions, Patience::Forever, false},
      0, Transactions, At);
  if (isContended(T, *Transactions))
    checkForDeadlock(T);
  orderAfterHeld(T, *Transactions, false, At);
}

void attemptStarted(const Thread &Running) {
  if (!isWatching())
    return;
  endWait(self());
  addHolding(self(), *Transactions, !isSerial(Running), Acquisition::Waited,
             originOf(Running));
}

void attemptEnding(const Thread &) {
  if (Holding *Hold =
          OwnState ? findHolding(*OwnState, *Transactions) : nullptr)
    removeHolding(*OwnState, *Hold);
}

void beforeRetrySleep(const Thread &Running, const Watch &Reads) {
  if (!isWatching())
    return;
  ThreadState &T = self();
  setWatched(&Reads);
  const LockOperation Sleep = {
      LockAction::Retry, LockKind::None,
      longestSleep(Running) == UINT64_MAX ? Patience::Forever : Patience::Timed,
      false};
  beginWait(T, Sleep, 0, nullptr, originOf(Running));
  logEvent(T, Sleep, 0, nullptr, nullptr);
  checkForHang({});
}

void afterRetrySleep(const Thread &) {
  if (!isWatching())
    return;
  endWait(self());
  setWatched(nullptr);
}

void beforeFork() { new (ForkGuard) GraphGuard; }

void afterFork(bool InChild) {
  if (InChild) {
    forgetOtherThreads();
    forgetHangsOfParent();
    forgetReportCount();
  }
  std::launder(reinterpret_cast<GraphGuard *>(ForkGuard))->~GraphGuard();
}

void afterThreadCreation(uint32_t Number, const pthread_t *Handle) {
  if (!Handle)
    discardPassedFlagsFor(Number);
}

void threadStarted() {
  checkForHangAtExit();
  inheritPassedFlags();
}

void programEnding(int &Status) {
  printAtExit();
  const GraphGuard Guard;
  const size_t Count = reportCount();
  if (Count && strcmp(options::Json, "-") != 0)
    printLine("tmdb: the lock-order checker made %zu report%s", Count,
              Count == 1 ? "" : "s");
  if (Count)
    Status = ReportStatus;
}

} // namespace

static void enable() {
  startRuntime();
  checkPrintOptions();
  prepareToForgetBlocks();
  {
    const GraphGuard Guard;
    prepareReports();
    prepareForThreads();
    prepareForHangs();
    Transactions = &createTransactionsLock();
  }
  numberThreadsByCreation();
  self();
  store(__tmdb_locks.IsEnabled, true);
  const Tool Self = Tool::enlist(NoSolo);
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::AttemptStarted, attemptStarted);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(events::BeforeRetrySleep, beforeRetrySleep);
  Self.on(events::AfterRetrySleep, afterRetrySleep);
  Self.on(events::BeforeFork, beforeFork);
  Self.on(events::AfterFork, afterFork);
  Self.on(events::ProgramEnding, programEnding);
  Self.on(BeforeThreadCreation, copyPassedFlagsFor);
  Self.on(AfterThreadCreation, afterThreadCreation);
  Self.on(ThreadStarted, threadStarted);
  watchUnprobedCode(Self);
  Self.turnOn();
  // Print before the destructors of statics run, since those would take their
  // locks out of the views.
  if (gettid() == getpid())
    glibc::callFirstAtExit(printAtExit);
}

} // namespace tmdb::lockorder

using namespace tmdb;
using namespace tmdb::lockorder;

void __tmdb_lock_register(LockModule *Module) {
  const OwnCalls Unrecorded;
  checkAbiVersion(Module, Module->AbiVersion);
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, enable);
  refreshInterposers();
  const GraphGuard Guard;
  addVariables(*Module);
}

void __tmdb_lock_unregister(LockModule *Module) {
  // The module's locks stay alive, because they belong in what is printed at
  // exit. If the module is being unloaded instead, their stamps vanish with its
  // memory, and that ends them.
  const GraphGuard Guard;
  removeVariables(*Module);
}
