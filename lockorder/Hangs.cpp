// Any thread that can run might signal a condition, post a semaphore or fulfil
// a promise. So such a wait is a deadlock only once every thread is stuck, and
// the last one to stop must notice: each looks just before it sleeps or exits.
//
// A record cannot tell whether its thread has been woken, but the kernel can.
// If each other thread is seen asleep twice, with no processor time in between,
// then there was a moment when they all slept.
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
enum class Outlook : uint8_t {
  MayGoOn,
  /// It is about to sleep, to wake or to vanish.
  Unsettled,
  Stuck
};
} // namespace

/// How many looks have been asked for. The thread that asks first takes them
/// all, while the others go to sleep. It owns the two lists.
static constinit Atomic<uint32_t> Requests{0};
static constinit Vector<Waiter> Waiters;
/// Each waiter's processor time.
static constinit Vector<uint64_t> Times;

/// The latest threads to exit, which the kernel counts for a little longer.
static int32_t Leaving[64];
static constinit Atomic<uint32_t> LeavingCount{0};

/// Takes no lock, and nearly always ends at the first thread that runs.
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

/// Returns whether one that is not blocked has a lock that another wants.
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
  // Asking the kernel is slow, so those that may have been woken come first.
  std::ranges::sort(Waiters, {}, [](const Waiter &W) {
    return W.IsBlocked || W.Thread == OwnState;
  });
  return std::ranges::any_of(
      Waiters, [](const Waiter &W) { return W.Obstacle && !W.IsBlocked; });
}

/// A handler may post a semaphore, or interrupt the wait for one. It may not
/// touch a condition or a promise, so only a handler that is there to end the
/// program is assumed not to.
static bool mayBeWokenByHandler() {
  const bool MayBePosted = std::ranges::any_of(Waiters, [](const Waiter &W) {
    return W.Wait.Operation.Action == LockAction::WaitSemaphore ||
           W.Wait.Operation.Action == LockAction::WaitFutex;
  });
  constexpr int OfRunningThreads[] = {SIGSEGV, SIGBUS, SIGILL,  SIGFPE, SIGABRT,
                                      SIGTRAP, SIGSYS, SIGPIPE, SIGXFSZ};
  constexpr int Ending[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
  for (int Signal = 1; Signal != NSIG; ++Signal) {
    const bool IsGlibcs = Signal > SIGSYS && Signal < SIGRTMIN;
    if (!IsGlibcs && !std::ranges::count(OfRunningThreads, Signal) &&
        (MayBePosted || !std::ranges::count(Ending, Signal)) &&
        kernel::hasHandler(Signal))
      return true;
  }
  return false;
}

/// Whether the process has no thread but the waiters and the caller.
static Outlook outlookOfTheRest() {
  const int Self = kernel::threadId(), First = getpid();
  for (const int32_t &Each : Leaving)
    if (const int Id = load(Each);
        Id && Id != Self && Id != First && kernel::hasThread(Id))
      return Outlook::Unsettled;
  const auto IsAmongWaiters = [](int Id) {
    return std::ranges::any_of(
        Waiters, [&](const Waiter &W) { return W.Thread->KernelId == Id; });
  };
  size_t Known = Waiters.size() + !IsAmongWaiters(Self);
  // The first thread stays until the process ends.
  Known += Self != First && !IsAmongWaiters(First) &&
           (std::ranges::count(Leaving, First) ||
            kernel::viewOfThread(First).State == 'Z');
  return Known == kernel::countThreads() ? Outlook::Stuck : Outlook::MayGoOn;
}

static bool willSleep(const Prospect &Own) {
  uint32_t Now;
  return !Own.Value || (kernel::readSafely(&Now, Own.Object, sizeof(Now)) &&
                        Now == *Own.Value);
}

static bool isBehindWriter(const Waiter &W) {
  return W.Wait.Operation.Action == LockAction::LockShared && W.Wait.Wanted &&
         W.Wait.Wanted->PrefersWriters &&
         std::ranges::any_of(Waiters, [&](const Waiter &Other) {
           return Other.IsBlocked && Other.Wait.Wanted == W.Wait.Wanted &&
                  Other.Wait.Operation.Action == LockAction::Lock;
         });
}

static Outlook stuckIf(bool IsSo) {
  return IsSo ? Outlook::Stuck : Outlook::MayGoOn;
}

static Outlook outlookOf(const Waiter &W, const Prospect &Own) {
  const LockOperation Operation = W.Wait.Operation;
  if (Operation.Action == LockAction::Retry) {
    const GraphGuard Guard;
    return stuckIf(W.Thread->Watched && !W.Thread->Watched->hasChanged());
  }
  // These may wait without ever sleeping.
  if (Operation.Kind == LockKind::Spin ||
      Operation.Kind == LockKind::HomeMade ||
      Operation.Kind == LockKind::Transactions)
    return stuckIf(W.IsBlocked);
  if (!W.IsBlocked && Operation.Action == LockAction::Join)
    return Outlook::MayGoOn;
  if (W.Thread == OwnState)
    return stuckIf(
        W.IsBlocked || isBehindWriter(W) ||
        (Own.Object && willSleep(Own) && kernel::isPrivateMemory(Own.Object)));
  const kernel::Sleep Now = kernel::sleepOfThread(W.Thread->KernelId);
  if (Now.Where == kernel::Sleep::Awake)
    return Outlook::Unsettled;
  if (Now.Where != kernel::Sleep::OnFutex ||
      (Own.Released && Now.Word - Own.Released < sizeof(pthread_mutex_t)))
    return Outlook::MayGoOn;
  if (W.IsBlocked)
    return Outlook::Stuck;
  // A library's semaphore may wake now and then, only to look at its count.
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

static Outlook outlookOfWaiters(const Prospect &Own) {
  for (const Waiter &W : Waiters) {
    const Outlook Now = stillWaits(W) ? outlookOf(W, Own) : Outlook::MayGoOn;
    if (Now != Outlook::Stuck)
      return Now;
  }
  return Outlook::Stuck;
}

static Outlook outlookOfAll(const Prospect &Own) {
  Times.clear();
  for (const Waiter &W : Waiters)
    Times.push(nanosecondsOf(W));
  Outlook Result = outlookOfWaiters(Own);
  if (Result == Outlook::Stuck)
    Result = outlookOfTheRest();
  if (Result == Outlook::Stuck)
    Result = outlookOfWaiters(Own);
  for (size_t I = 0; Result == Outlook::Stuck && I != Waiters.size(); ++I)
    if (!Waiters[I].IsBlocked && nanosecondsOf(Waiters[I]) != Times[I])
      Result = Outlook::Unsettled;
  return Result;
}

/// A thread may be at work in what seems a wait: in a signal handler, in a
/// deferred future's function, or after an exception has skipped a probe.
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

/// Waits, as long as no thread does anything else, for all to fall asleep.
static bool areAllStuck(const Prospect &Own) {
  static constinit Vector<uint64_t> TimesAtFirst;
  constexpr uint64_t ShortestNapMicroseconds = 50,
                     LongestNapMicroseconds = 2'000'000;
  TimesAtFirst.clear();
  for (const Waiter &W : Waiters)
    TimesAtFirst.push(nanosecondsOf(W));
  for (uint64_t Nap = 10; Nap < LongestNapMicroseconds; Nap += Nap / 2) {
    if (const Outlook Now = outlookOfAll(Own); Now != Outlook::Unsettled)
      return Now == Outlook::Stuck;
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

static void look(const Prospect &Own) {
  static constinit Vector<const Waiter *> All;
  // A thread that has just been woken mostly shows itself at once.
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

void checkForHang(const Prospect &Own) {
  // Sequentially consistent: of two threads that stop at once, one sees that
  // the other has.
  threadFence(SeqCst);
  // A scheduler or replayer puts to sleep threads that could go on.
  if (!mayAllBeStuck() || !willSleep(Own) ||
      hooks::isReplaced(hooks::Action::Lock))
    return;
  // Sequentially consistent, in both: the lists pass from thread to thread, and
  // a look follows the waits of those who asked for it.
  if (Requests.add(1, SeqCst) != 1)
    return;
  const OwnCalls Unrecorded;
  for (int64_t Served = 1; Served; Served = Requests.add(-Served, SeqCst))
    callHidden([&] { look(Own); });
}

static void leave() {
  // Relaxed: it only picks a place.
  store(Leaving[LeavingCount.add(1, Relaxed) % std::size(Leaving)],
        kernel::threadId());
  checkForHang({});
}

void checkForHangAtExit() { AtThreadExit<leave>::enrol(); }

void prepareForHangs() { AtThreadExit<leave>::prepare(); }

void forgetHangsOfParent() {
  std::ranges::fill(Leaving, 0);
  // Relaxed: the child has one thread.
  Requests.store(0, Relaxed);
}

} // namespace tmdb::lockorder
