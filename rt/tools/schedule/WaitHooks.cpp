// Replaces the C library's waits, wake-ups and sleeps. A scheduled thread waits
// in the scheduler. Each wake-up also goes to the C library, for the sake of
// threads that are not scheduled.
#include "tools/schedule/Scheduler.h"

#include "platform/Glibc.h"
#include "support/Interpose.h"
#include "support/Sanitizers.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/StepLog.h"

namespace tmdb::schedule {

using hooks::Action;
using hooks::Call;
using hooks::Form;

/// Lets other threads run before an operation on Object, without waiting.
static void stepBeforeOperation(Awaited What, uintptr_t Object) {
  if (isScheduled())
    arrive(operationOn(Object, What, 1));
}

static bool waitFor(Awaited What, uintptr_t Object, Deadline Until,
                    const FunctionRef<bool()> &IsOver) {
  return arrive(operationOn(Object, What),
                {What, Object, false, Until.Time, &IsOver});
}

static void heedCancellation() {
  Self->IsCancelled = false;
  notePseudoTouch(area::Cancellations, false);
  pthread_testcancel();
}

/// Acts on a cancellation request that has already ended an earlier wait. If
/// cancelling was disabled at that time, the request is still pending although
/// IsCancelled is clear.
static void heedOldCancellation() {
  if (!Self->IsCancelled)
    pthread_testcancel();
}

/// Waits as a cancellation point does. Returns whether IsOver came true in
/// time.
static bool waitCancellably(Awaited What, uintptr_t Object, Deadline Until,
                            FunctionRef<bool()> IsOver) {
  const ScheduledThread &Own = *Self;
  heedOldCancellation();
  for (;;) {
    const bool InTime = waitFor(What, Object, Until,
                                [&] { return Own.IsCancelled || IsOver(); });
    heedCancellation();
    if (!InTime || IsOver())
      return InTime;
  }
}

static long awaitSignal(uintptr_t Condition, uintptr_t Mutex, Deadline Until) {
  const ScheduledThread &Own = *Self;
  stepBeforeOperation(Awaited::Condition, Condition);
  heedOldCancellation();
  if (const long Error = releaseLock(Call::onMutex(Action::Unlock, Mutex)))
    return Error;
  noteTouch(Mutex, 1, area::Use::OperatesOn);
  probes::forgetHold(probes::OwnState.Held, Mutex);
  const bool InTime = waitFor(Awaited::Condition, Condition, Until,
                              [&] { return Own.IsCancelled; });
  const long Error = Call::onMutex(Action::Lock, Mutex).performOrReplace();
  // POSIX does not let a cancelled thread use up a signal, so pass one on.
  if (Own.IsCancelled && !plan().HasOldPoints) {
    noteTouch(Condition, 1, area::Use::OperatesOn);
    wakeWaiters(Awaited::Condition, Condition, 1);
  }
  heedCancellation();
  return Error ? Error : InTime ? 0 : ETIMEDOUT;
}

static long awaitSemaphore(const Call &Made, Deadline Until) {
  // Read the value directly. Other threads run this test inside the scheduler,
  // where a sanitizer's sem_getvalue must not be called.
  do
    if (!waitCancellably(Awaited::Semaphore, Made.object(), Until, [&] {
          return glibc::valueOf(*Made.pointer<sem_t>()) != 0;
        }))
      return ETIMEDOUT;
  while (Made.perform(Form::Try));
  return 0;
}

static long awaitParties(uintptr_t Barrier, ptrdiff_t Parties) {
  stepBeforeOperation(Awaited::Barrier, Barrier);
  // The real barrier is never called, so tell ThreadSanitizer of its order.
  announceRelease(std::bit_cast<void *>(Barrier));
  ptrdiff_t Arrived = 1;
  {
    const SchedulerScope Inside;
    Arrived +=
        std::ranges::count_if(Run.Live, [&](const ScheduledThread *Each) {
          return Each->waitsFor(Awaited::Barrier, Barrier);
        });
  }
  if (Arrived < Parties)
    waitFor(Awaited::Barrier, Barrier, {}, [] { return false; });
  else
    wakeWaiters(Awaited::Barrier, Barrier, INT_MAX);
  announceAcquire(std::bit_cast<void *>(Barrier));
  return Arrived < Parties ? 0 : PTHREAD_BARRIER_SERIAL_THREAD;
}

/// The C++ libraries build futures, latches and atomic waits on futexes.
static long awaitFutex(const Call &Made, Deadline Until) {
  stepBeforeOperation(Awaited::Futex, Made.object());
  // Relaxed: passing the right to run orders this after other threads' stores.
  if (Made.pointer<Futex>()->load(Relaxed) !=
      static_cast<uint32_t>(Made.Words[2]))
    return EAGAIN;
  return waitFor(Awaited::Futex, Made.object(), Until, [] { return false; })
             ? 0
             : ETIMEDOUT;
}

/// Null if that thread, or the calling one, is not scheduled.
static ScheduledThread *threadWithHandle(pthread_t Handle) {
  if (!isScheduled())
    return nullptr;
  const SchedulerScope Inside;
  // Search from the newest, since a handle is used again once its thread has
  // gone.
  for (size_t I = Run.ByNumber.size(); I--;)
    if (Run.ByNumber[I] && Run.ByNumber[I]->Handle == Handle)
      return Run.ByNumber[I];
  return nullptr;
}

static long awaitEnd(const Call &Made, Deadline Until) {
  ScheduledThread *Other = threadWithHandle(Made.object());
  if (!Other)
    return Made.perform();
  if (Other == Self)
    return EDEADLK;
  const bool IsTry = Made.Waits == Form::Try;
  const auto IsOver = [&] { return Other->Is == ScheduledThread::Ended; };
  // A try is no cancellation point.
  const bool HasEnded =
      IsTry ? waitFor(Awaited::Join, Other->number(), {now()}, IsOver)
            : waitCancellably(Awaited::Join, Other->number(), Until, IsOver);
  const bool IsTimed = Made.Waits != Form::Plain;
  if (IsTimed)
    notePseudoTouch(endOf(Other->number()), true);
  if (!HasEnded)
    return IsTry ? EBUSY : ETIMEDOUT;
  Other->Joiner = Self->number();
  // Only a plain join orders the two threads. A timed or tried one could also
  // have come before the other thread's end.
  if (!IsTimed) {
    const ScheduledThread &Own = *Self;
    const SchedulerScope Inside;
    logTouch(Other->number(), 1, area::Use::Joins);
    noteEvent(Own, area::EventKind::Joins, Other->number());
    --Run.Unjoined;
  }
  return Made.perform(Form::Plain);
}

static long scheduleCall(const Call &Made) {
  if (!isScheduled())
    return Made.perform();
  const kernel::TimeLimit Limit = Made.limit();
  const Deadline Until = Limit.IsFromNow
                             ? Deadline::after(Limit.Time)
                             : Deadline::at(Limit.Clock, Limit.Time);
  if (!Until.IsValid && Made.Does != Action::Join)
    return EINVAL;
  switch (Made.Does) {
  case Action::Unlock:
    reachLock(Made);
    return releaseLock(Made);
  case Action::WaitCondition:
    return awaitSignal(Made.object(), Made.Words[1], Until);
  case Action::WaitSemaphore:
    if (Made.Waits != Form::Try)
      return awaitSemaphore(Made, Until);
    stepBeforeOperation(Awaited::Semaphore, Made.object());
    return Made.perform();
  case Action::Post:
    stepBeforeOperation(Awaited::Semaphore, Made.object());
    reportChange();
    return Made.perform();
  case Action::WaitBarrier:
    return awaitParties(Made.object(),
                        glibc::partiesOf(*Made.pointer<pthread_barrier_t>()));
  case Action::WaitFutex:
    return awaitFutex(Made, Until);
  case Action::Join:
    return awaitEnd(Made, Until);
  default:
    return Made.Waits == Form::Try ? tryLock(Made) : takeLock(Made, Until);
  }
}

/// A thread that is not scheduled may also wake those that are.
static long wakeUp(const Call &Made) {
  const bool IsFutex = Made.Does == Action::WakeFutex;
  const Awaited What = IsFutex ? Awaited::Futex : Awaited::Condition;
  const int Most = IsFutex                       ? Made.Words[2]
                   : Made.Does == Action::Signal ? 1
                                                 : INT_MAX;
  stepBeforeOperation(What, Made.object());
  const int Woken =
      mayEnterScheduler() ? wakeWaiters(What, Made.object(), Most) : 0;
  if (const ScheduledThread *Own = Self; Own && isGathering()) {
    const SchedulerScope Inside;
    noteEvent(*Own, area::EventKind::Wakes, Made.object(), 1, Woken);
  }
  const long Result = Made.perform();
  return IsFutex && Result >= 0 ? Result + Woken : Result;
}

static int sleepByClock(clockid_t Clock, int Flags, const timespec *Time,
                        timespec *Left) {
  const Deadline Until = !isScheduled()          ? Deadline{Never, false}
                         : Flags & TIMER_ABSTIME ? Deadline::at(Clock, Time)
                                                 : Deadline::after(Time);
  if (!Until.IsValid || !Time)
    return callNext<sleepByClock>(Clock, Flags, Time, Left);
  waitCancellably(Awaited::Sleep, 0, Until, [] { return false; });
  return 0;
}

int sleepOrSetErrno(clockid_t Clock, int Flags, const timespec *Time,
                    timespec *Left) {
  const int Error = sleepByClock(Clock, Flags, Time, Left);
  if (Error)
    errno = Error;
  return Error ? -1 : 0;
}

static int sleepFor(const timespec *Time, timespec *Left) {
  return sleepOrSetErrno(CLOCK_MONOTONIC, 0, Time, Left);
}

static int sleepMicroseconds(unsigned Count) {
  const timespec Time = {Count / 1'000'000, Count % 1'000'000 * 1000L};
  return sleepFor(&Time, nullptr);
}

static unsigned sleepSeconds(unsigned Count) {
  timespec Time = {Count, 0};
  return sleepFor(&Time, &Time) ? Time.tv_sec : 0;
}

static int sleepC11(const timespec *Time, timespec *Left) {
  const int Error = sleepByClock(CLOCK_MONOTONIC, 0, Time, Left);
  return !Error ? 0 : Error == EINTR ? -1 : -2;
}

static int yield() {
  if (!isScheduled())
    return callNext<yield>();
  Step Next = operationOn(0, Awaited::Sleep, 1);
  Next.Yields = true;
  arrive(Next);
  return 0;
}

static void yieldC11() { yield(); }

static int cancel(pthread_t Handle) {
  stepBeforeOperation(Awaited::Join, 0);
  if (ScheduledThread *Other = threadWithHandle(Handle))
    Other->IsCancelled = true;
  // Code without probes has cancellation points too, so the request conflicts
  // with such code.
  notePseudoTouch(area::Cancellations, true);
  notePseudoTouch(area::LibraryState, true);
  return callNext<cancel>(Handle);
}

bool hookWaits() {
  using enum Action;
  hooks::replace({Lock, LockShared, Unlock, WaitCondition, WaitSemaphore, Post,
                  WaitBarrier, WaitFutex, Join},
                 scheduleCall);
  hooks::replace({Signal, Broadcast, WakeFutex}, wakeUp);
  return interpose(
      {hook<sleepByClock>("clock_nanosleep"), hook<sleepFor>("nanosleep"),
       hook<sleepMicroseconds>("usleep"), hook<sleepSeconds>("sleep"),
       hook<sleepC11>("thrd_sleep"), hook<yield>("sched_yield"),
       hook<yieldC11>("thrd_yield"), hook<cancel>("pthread_cancel")});
}

} // namespace tmdb::schedule
