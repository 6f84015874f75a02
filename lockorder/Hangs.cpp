// Any thread that can run might signal a condition, post a semaphore or fulfil
// a promise. So such a wait is a deadlock only once every thread is stuck. The
// last thread to stop must notice that, so each thread checks just before it
// sleeps or exits.
//
// The checker's records cannot tell whether a waiting thread has been woken,
// but the kernel can. If each other thread is seen asleep twice, and used no
// processor time in between, then there was a moment when they all slept.
#include "lockorder/Hangs.h"

#include "core/Seam.h"
#include "lockorder/Deadlocks.h"
#include "platform/OwnProcess.h"
#include "support/Sanitizers.h"
#include "tools/common/Hooks.h"
#include "tools/common/ThreadExit.h"

#include <algorithm>
#include <unistd.h>

namespace tmdb::lockorder {
namespace {
enum class Verdict : uint8_t {
  MayGoOn,
  /// A thread is about to sleep, to wake or to exit, so the check must be
  /// repeated.
  Unsettled,
  Stuck
};
} // namespace

/// How many checks have been asked for and not yet done. The thread that asks
/// first does them all, while the others go to sleep. Only that thread uses
/// Waiters and Times.
static constinit Atomic<uint32_t> Requests{0};
static constinit Vector<Waiter> Waiters;
/// Each waiter's processor time.
static constinit Vector<uint64_t> Times;

/// The kernel IDs of the latest threads to exit. The kernel still counts such a
/// thread for a short time.
static int32_t Exiting[64];
static constinit Atomic<uint32_t> ExitingCount{0};

/// A cheap first test, without a GraphGuard. It nearly always returns early, on
/// finding a thread that is not waiting.
static bool mayAllBeStuck() {
  bool IsHeld = false, IsWanted = false;
  for (const LockThread *T = load(__tmdb_locks.Threads); T; T = load(T->Next)) {
    if (load(T->HasExited))
      continue;
    if (!isWaiting(*T))
      return false;
    const Lock *Wanted = load(T->Wait.Wanted);
    IsWanted |= Wanted && (load(Wanted->Owner) || load(Wanted->Readers));
    IsHeld |= load(T->Newest) != nullptr;
  }
  return IsHeld && IsWanted;
}

/// Fills Waiters, and finds out which of them block which. Returns whether some
/// thread waits for a wake-up while it holds a lock that another wants.
static bool findObstacles() {
  const GraphGuard Guard;
  collectWaiters(Waiters);
  for (Waiter &W : Waiters) {
    W.IsBlocked = false;
    for (Waiter &Other : Waiters)
      if (const Holding *Obstacle; waitsFor(W, Other, Obstacle)) {
        W.IsBlocked = true;
        Other.Obstacle = Obstacle ? Obstacle : Other.Obstacle;
      }
  }
  // Asking the kernel about a thread is slow, so put first the threads that are
  // most likely to have been woken, which would end the check.
  std::ranges::sort(Waiters, {}, [](const Waiter &W) {
    return W.IsBlocked || W.Thread == OwnState;
  });
  return std::ranges::any_of(
      Waiters, [](const Waiter &W) { return W.Obstacle && !W.IsBlocked; });
}

/// Whether a signal handler might still end one of the waits. Any handler may
/// post a semaphore, or interrupt the wait for one. A handler is not allowed to
/// touch a condition or a promise. To be safe, only the handlers of the signals
/// that ask a program to end are assumed to keep that rule.
static bool mayBeWokenByHandler() {
  const bool MayBePosted = std::ranges::any_of(Waiters, [](const Waiter &W) {
    return W.Wait.Operation.Action == LockAction::WaitSemaphore ||
           W.Wait.Operation.Action == LockAction::WaitFutex;
  });
  constexpr int RaisedByRunningThreads[] = {SIGSEGV, SIGBUS,  SIGILL,
                                            SIGFPE,  SIGABRT, SIGTRAP,
                                            SIGSYS,  SIGPIPE, SIGXFSZ};
  constexpr int Ending[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
  for (int Signal = 1; Signal != NSIG; ++Signal) {
    const bool IsGlibcs = Signal > SIGSYS && Signal < SIGRTMIN;
    if (!IsGlibcs && !std::ranges::count(RaisedByRunningThreads, Signal) &&
        (MayBePosted || !std::ranges::count(Ending, Signal)) &&
        kernel::hasHandler(Signal))
      return true;
  }
  return false;
}

/// Stuck if the process has no thread but the waiters and the caller.
static Verdict verdictOnOtherThreads() {
  const int Self = kernel::threadId(), First = getpid();
  for (const int32_t &Each : Exiting)
    if (const int Id = load(Each);
        Id && Id != Self && Id != First && kernel::hasThread(Id))
      return Verdict::Unsettled;
  const auto IsAmongWaiters = [](int Id) {
    return std::ranges::any_of(
        Waiters, [&](const Waiter &W) { return W.Thread->KernelId == Id; });
  };
  size_t Known = Waiters.size() + !IsAmongWaiters(Self);
  // The kernel counts the main thread until the process ends, even if that
  // thread has exited.
  Known += Self != First && !IsAmongWaiters(First) &&
           (std::ranges::count(Exiting, First) ||
            kernel::viewOfThread(First).State == 'Z');
  return Known == kernel::countThreads() ? Verdict::Stuck : Verdict::MayGoOn;
}

static bool willSleep(const UpcomingSleep &Own) {
  uint32_t Now;
  return !Own.Value || (kernel::readSafely(&Now, Own.Object, sizeof(Now)) &&
                        Now == *Own.Value);
}

/// Whether W is a reader that must queue behind a blocked writer.
static bool isBehindWriter(const Waiter &W) {
  return W.Wait.Operation.Action == LockAction::LockShared && W.Wait.Wanted &&
         W.Wait.Wanted->PrefersWriters &&
         std::ranges::any_of(Waiters, [&](const Waiter &Other) {
           return Other.IsBlocked && Other.Wait.Wanted == W.Wait.Wanted &&
                  Other.Wait.Operation.Action == LockAction::Lock;
         });
}

static Verdict stuckIf(bool IsSo) {
  return IsSo ? Verdict::Stuck : Verdict::MayGoOn;
}

static Verdict verdictOn(const Waiter &W, const UpcomingSleep &Own) {
  const LockOperation Operation = W.Wait.Operation;
  if (Operation.Action == LockAction::Retry) {
    const GraphGuard Guard;
    return stuckIf(W.Thread->Watched && !W.Thread->Watched->hasChanged());
  }
  // These kinds of lock may spin and never sleep, so the kernel cannot tell
  // whether the thread is stuck.
  if (Operation.Kind == LockKind::Spin ||
      Operation.Kind == LockKind::HomeMade ||
      Operation.Kind == LockKind::Transactions)
    return stuckIf(W.IsBlocked);
  if (!W.IsBlocked && Operation.Action == LockAction::Join)
    return Verdict::MayGoOn;
  if (W.Thread == OwnState)
    return stuckIf(
        W.IsBlocked || isBehindWriter(W) ||
        (Own.Object && willSleep(Own) && kernel::isPrivateMemory(Own.Object)));
  const kernel::Sleep Now = kernel::sleepOfThread(W.Thread->KernelId);
  if (Now.Where == kernel::Sleep::Awake)
    return Verdict::Unsettled;
  if (Now.Where != kernel::Sleep::OnFutex ||
      (Own.Released && Now.Word - Own.Released < sizeof(pthread_mutex_t)))
    return Verdict::MayGoOn;
  if (W.IsBlocked)
    return Verdict::Stuck;
  // A C++ library's semaphore may sleep with a timeout only to poll its count,
  // so there a timeout does not mean that the wait can end.
  const bool IsSemaphore = Operation.Action == LockAction::WaitSemaphore;
  return stuckIf(
      kernel::isPrivateMemory(Now.Word) &&
      (IsSemaphore ? kernel::isPrivateMemory(W.Wait.Object) : !Now.HasTimeout));
}

static uint64_t nanosecondsOf(const Waiter &W) {
  constexpr uint64_t Billion = 1'000'000'000;
  const timespec Time =
      kernel::readClock(kernel::clockOfThread(W.Thread->KernelId));
  return W.Thread == OwnState ? 0 : Time.tv_sec * Billion + Time.tv_nsec;
}

static Verdict verdictOnWaiters(const UpcomingSleep &Own) {
  for (const Waiter &W : Waiters) {
    const Verdict Now = stillWaits(W) ? verdictOn(W, Own) : Verdict::MayGoOn;
    if (Now != Verdict::Stuck)
      return Now;
  }
  return Verdict::Stuck;
}

static Verdict verdictOnAll(const UpcomingSleep &Own) {
  Times.clear();
  for (const Waiter &W : Waiters)
    Times.push(nanosecondsOf(W));
  Verdict Result = verdictOnWaiters(Own);
  if (Result == Verdict::Stuck)
    Result = verdictOnOtherThreads();
  if (Result == Verdict::Stuck)
    Result = verdictOnWaiters(Own);
  for (size_t I = 0; Result == Verdict::Stuck && I != Waiters.size(); ++I)
    if (!Waiters[I].IsBlocked && nanosecondsOf(Waiters[I]) != Times[I])
      Result = Verdict::Unsettled;
  return Result;
}

/// Whether a waiter has used much processor time. A thread may be working while
/// its record shows a wait: in a signal handler, in a deferred future's
/// function, or after an exception has skipped the probe that ends the wait.
static bool isSomeWaiterBusy(const Vector<uint64_t> &TimesAtFirst) {
  constexpr uint64_t LongestSpinNanoseconds = 20'000'000;
  for (size_t I = 0; I != Waiters.size(); ++I)
    if (!Waiters[I].IsBlocked &&
        Times[I] - TimesAtFirst[I] > LongestSpinNanoseconds) {
      Waiters[I].Thread->BusyInWait = Waiters[I].Wait.Sequence;
      return true;
    }
  return false;
}

/// Waits for all threads to fall asleep. Returns false as soon as one of them
/// turns out to be able to go on.
static bool areAllStuck(const UpcomingSleep &Own) {
  static constinit Vector<uint64_t> TimesAtFirst;
  constexpr uint64_t ShortestNapMicroseconds = 50,
                     LongestNapMicroseconds = 2'000'000;
  TimesAtFirst.clear();
  for (const Waiter &W : Waiters)
    TimesAtFirst.push(nanosecondsOf(W));
  for (uint64_t Nap = 10; Nap < LongestNapMicroseconds; Nap += Nap / 2) {
    if (const Verdict Now = verdictOnAll(Own); Now != Verdict::Unsettled)
      return Now == Verdict::Stuck;
    const bool WasBusy = std::ranges::any_of(Waiters, [](const Waiter &W) {
      return W.Thread->BusyInWait == W.Wait.Sequence;
    });
    if (WasBusy || isSomeWaiterBusy(TimesAtFirst))
      return false;
    if (Nap < ShortestNapMicroseconds)
      kernel::yield();
    else
      kernel::nap(Nap);
  }
  return false;
}

static void lookForHang(const UpcomingSleep &Own) {
  static constinit Vector<const Waiter *> All;
  // Spin briefly first, since a thread that has just been woken usually ends
  // its wait at once.
  if (spinUntil([] { return !mayAllBeStuck(); }) || !findObstacles() ||
      !areAllStuck(Own) || (OwnState && kernel::isCancellationPending()) ||
      mayBeWokenByHandler())
    return;
  All.clear();
  for (const Waiter &W : Waiters)
    All.push(&W);
  std::ranges::sort(All, {}, [](const Waiter *W) { return W->Thread->Number; });
  const GraphGuard Guard;
  reportWaiters(All);
}

void checkForHang(const UpcomingSleep &Own) {
  // Sequentially consistent: if two threads stop at once, at least one of them
  // sees that the other has stopped.
  threadFence(SeqCst);
  // Do not check under the scheduler or the replayer, which put to sleep
  // threads that could go on.
  if (!mayAllBeStuck() || !willSleep(Own) ||
      hooks::isReplaced(hooks::Action::Lock))
    return;
  // Sequentially consistent, in both additions: Waiters and Times pass from one
  // checking thread to the next, and a check must see the waits of the threads
  // that asked for it.
  if (Requests.add(1, SeqCst) != 1)
    return;
  const OwnCalls Unrecorded;
  for (int64_t Served = 1; Served; Served = Requests.add(-Served, SeqCst))
    callHidden([&] { lookForHang(Own); });
}

static void checkAtThreadExit() {
  // Relaxed: the counter only picks a slot of the array.
  store(Exiting[ExitingCount.add(1, Relaxed) % std::size(Exiting)],
        kernel::threadId());
  checkForHang({});
}

void checkForHangAtExit() { AtThreadExit<checkAtThreadExit>::enrol(); }

void prepareForHangs() { AtThreadExit<checkAtThreadExit>::prepare(); }

void forgetHangsOfParent() {
  std::ranges::fill(Exiting, 0);
  // Relaxed: the child has one thread.
  Requests.store(0, Relaxed);
}

} // namespace tmdb::lockorder
