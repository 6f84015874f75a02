// A scheduled thread waits in the scheduler. Wake-ups go to the C library as
// well, for the sake of threads that are not scheduled.
#include "tools/schedule/WaitHooks.h"
#include "core/Seam.h"

#include "support/Interpose.h"
#include "tools/common/LockHooks.h"
#include "tools/schedule/Turns.h"

#include <algorithm>
#include <bit>
#include <limits.h>
#include <linux/futex.h>
#include <semaphore.h>
#include <sys/syscall.h>

namespace tmdb::schedule {

static int failWith(int Error) {
  errno = Error;
  return -1;
}

static void reachWakeUp(Awaited What, const void *Object) {
  if (isScheduled())
    arrive(operationOn(addressOf(Object), What, 1));
}

static bool waitFor(Awaited What, uintptr_t Object, Deadline Until,
                    const FunctionRef<bool()> &IsOver) {
  return arrive(operationOn(Object, What),
                {What, Object, false, Until.Time, &IsOver});
}

static void heedCancellation() {
  Self->IsCancelled = false;
  pthread_testcancel();
}

/// At a cancellation point. Returns whether IsOver came true in time.
static bool waitCancellably(Awaited What, uintptr_t Object, Deadline Until,
                            FunctionRef<bool()> IsOver) {
  const Runner &Own = *Self;
  for (;;) {
    const bool InTime = waitFor(What, Object, Until,
                                [&] { return Own.IsCancelled || IsOver(); });
    heedCancellation();
    if (!InTime || IsOver())
      return InTime;
  }
}

static int awaitSignal(pthread_cond_t *Condition, pthread_mutex_t *Mutex,
                       Deadline Until) {
  if (!Until.IsValid)
    return EINVAL;
  const Runner &Own = *Self;
  reachWakeUp(Awaited::Condition, Condition);
  if (const int Error = trace::releaseMutex(Mutex))
    return Error;
  const bool InTime = waitFor(Awaited::Condition, addressOf(Condition), Until,
                              [&] { return Own.IsCancelled; });
  const int Error = trace::lockMutex(Mutex);
  heedCancellation();
  return Error ? Error : InTime ? 0 : ETIMEDOUT;
}

static int waitOnCondition(pthread_cond_t *Condition, pthread_mutex_t *Mutex) {
  return isScheduled() ? awaitSignal(Condition, Mutex, {})
                       : callNext<waitOnCondition>(Condition, Mutex);
}

static int waitOnConditionUntil(pthread_cond_t *Condition,
                                pthread_mutex_t *Mutex, const timespec *Time) {
  constexpr unsigned MonotonicBit = 2;
  if (!isScheduled())
    return callNext<waitOnConditionUntil>(Condition, Mutex, Time);
  return awaitSignal(Condition, Mutex,
                     Deadline::at(Condition->__data.__wrefs & MonotonicBit
                                      ? CLOCK_MONOTONIC
                                      : CLOCK_REALTIME,
                                  Time));
}

static int waitOnConditionByClock(pthread_cond_t *Condition,
                                  pthread_mutex_t *Mutex, clockid_t Clock,
                                  const timespec *Time) {
  return isScheduled()
             ? awaitSignal(Condition, Mutex, Deadline::at(Clock, Time))
             : callNext<waitOnConditionByClock>(Condition, Mutex, Clock, Time);
}

template <int Most> static int signalCondition(pthread_cond_t *Condition) {
  reachWakeUp(Awaited::Condition, Condition);
  if (mayEnterScheduler())
    wakeWaiters(Awaited::Condition, addressOf(Condition), Most);
  return callNext<signalCondition<Most>>(Condition);
}

static int trySemaphore(sem_t *Semaphore) {
  reachWakeUp(Awaited::Semaphore, Semaphore);
  return callNext<trySemaphore>(Semaphore);
}

static int postSemaphore(sem_t *Semaphore) {
  reachWakeUp(Awaited::Semaphore, Semaphore);
  if (isScheduled()) {
    const Visit Inside;
    noteChange();
  }
  return callNext<postSemaphore>(Semaphore);
}

static int awaitSemaphore(sem_t *Semaphore, Deadline Until) {
  if (!Until.IsValid)
    return failWith(EINVAL);
  // The low half of its first word is its value. A sanitizer's sem_getvalue
  // could not be called from another thread's turn.
  const auto IsPositive = [&] {
    return *reinterpret_cast<const volatile uint32_t *>(Semaphore) != 0;
  };
  do
    if (!waitCancellably(Awaited::Semaphore, addressOf(Semaphore), Until,
                         IsPositive))
      return failWith(ETIMEDOUT);
  while (callNext<trySemaphore>(Semaphore));
  return 0;
}

static int waitOnSemaphore(sem_t *Semaphore) {
  return isScheduled() ? awaitSemaphore(Semaphore, {})
                       : callNext<waitOnSemaphore>(Semaphore);
}

static int waitOnSemaphoreByClock(sem_t *Semaphore, clockid_t Clock,
                                  const timespec *Time) {
  return isScheduled()
             ? awaitSemaphore(Semaphore, Deadline::at(Clock, Time))
             : callNext<waitOnSemaphoreByClock>(Semaphore, Clock, Time);
}

static int waitOnSemaphoreUntil(sem_t *Semaphore, const timespec *Time) {
  return waitOnSemaphoreByClock(Semaphore, CLOCK_REALTIME, Time);
}

static int waitAtBarrier(pthread_barrier_t *Barrier) {
  if (!isScheduled())
    return callNext<waitAtBarrier>(Barrier);
  // glibc keeps the count in the third word.
  const ptrdiff_t Parties = reinterpret_cast<const uint32_t *>(Barrier)[2];
  reachWakeUp(Awaited::Barrier, Barrier);
  ptrdiff_t Arrived = 1;
  {
    const Visit Inside;
    Arrived += std::ranges::count_if(Run.Live, [&](const Runner *Each) {
      return Each->waitsFor(Awaited::Barrier, addressOf(Barrier));
    });
  }
  if (Arrived < Parties) {
    waitFor(Awaited::Barrier, addressOf(Barrier), {}, [] { return false; });
    return 0;
  }
  wakeWaiters(Awaited::Barrier, addressOf(Barrier), INT_MAX);
  return PTHREAD_BARRIER_SERIAL_THREAD;
}

static int callOnce(pthread_once_t *Control, void (*Function)()) {
  constexpr int InProgress = 1;
  const auto IsFree = [&] {
    return !(*static_cast<const volatile int *>(Control) & InProgress);
  };
  while (isScheduled() && !IsFree())
    waitFor(Awaited::Once, addressOf(Control), {}, IsFree);
  return callNext<callOnce>(Control, Function);
}

static long awaitFutex(const uint32_t *Futex, uint32_t Expected,
                       Deadline Until) {
  if (!Until.IsValid)
    return failWith(EINVAL);
  reachWakeUp(Awaited::Futex, Futex);
  if (*static_cast<const volatile uint32_t *>(Futex) != Expected)
    return failWith(EAGAIN);
  return waitFor(Awaited::Futex, addressOf(Futex), Until, [] { return false; })
             ? 0
             : failWith(ETIMEDOUT);
}

/// The C++ libraries build futures, atomic waits and the guards of statics on
/// it.
static long callSystem(long Number, const uint32_t *Futex, long Operation,
                       long Value, const timespec *Time, long Fifth,
                       long Sixth) {
  const int Command = Number == SYS_futex ? Operation & FUTEX_CMD_MASK : -1;
  long Woken = 0;
  if (Command == FUTEX_WAIT && isScheduled())
    return awaitFutex(Futex, Value, Deadline::after(Time));
  if (Command == FUTEX_WAIT_BITSET && isScheduled())
    return awaitFutex(Futex, Value,
                      Deadline::at(Operation & FUTEX_CLOCK_REALTIME
                                       ? CLOCK_REALTIME
                                       : CLOCK_MONOTONIC,
                                   Time));
  if ((Command == FUTEX_WAKE || Command == FUTEX_WAKE_BITSET) &&
      mayEnterScheduler()) {
    reachWakeUp(Awaited::Futex, Futex);
    Woken =
        wakeWaiters(Awaited::Futex, addressOf(Futex), static_cast<int>(Value));
  }
  const long Result =
      callNext<callSystem>(Number, Futex, Operation, Value, Time, Fifth, Sixth);
  return Result < 0 ? Result : Result + Woken;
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

static int sleepFor(const timespec *Time, timespec *Left) {
  const int Error = sleepByClock(CLOCK_MONOTONIC, 0, Time, Left);
  return Error ? failWith(Error) : 0;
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

/// Null if the thread is not scheduled, or the caller is not.
static Runner *runnerWith(pthread_t Handle) {
  if (!isScheduled())
    return nullptr;
  const Visit Inside;
  // A handle is used again once its thread has gone.
  for (size_t I = Run.ByNumber.size(); I--;)
    if (Run.ByNumber[I] && Run.ByNumber[I]->Handle == Handle)
      return Run.ByNumber[I];
  return nullptr;
}

static int join(pthread_t Handle, void **Result);

static int awaitEnd(Runner &Other, void **Result, Deadline Until, int IfLate) {
  if (&Other == Self)
    return EDEADLK;
  if (!waitCancellably(Awaited::Join, Other.number(), Until,
                       [&] { return Other.Is == Runner::Ended; }))
    return IfLate;
  Other.Joiner = Self->number();
  return callNext<join>(Other.Handle, Result);
}

static int join(pthread_t Handle, void **Result) {
  Runner *Other = runnerWith(Handle);
  return Other ? awaitEnd(*Other, Result, {}, 0)
               : callNext<join>(Handle, Result);
}

static int tryJoin(pthread_t Handle, void **Result) {
  Runner *Other = runnerWith(Handle);
  return Other ? awaitEnd(*Other, Result, {now()}, EBUSY)
               : callNext<tryJoin>(Handle, Result);
}

static int joinByClock(pthread_t Handle, void **Result, clockid_t Clock,
                       const timespec *Time) {
  Runner *Other = runnerWith(Handle);
  return Other ? awaitEnd(*Other, Result, Deadline::at(Clock, Time), ETIMEDOUT)
               : callNext<joinByClock>(Handle, Result, Clock, Time);
}

static int joinUntil(pthread_t Handle, void **Result, const timespec *Time) {
  return joinByClock(Handle, Result, CLOCK_REALTIME, Time);
}

static int cancel(pthread_t Handle) {
  reachWakeUp(Awaited::Join, nullptr);
  if (Runner *Other = runnerWith(Handle))
    Other->IsCancelled = true;
  return callNext<cancel>(Handle);
}

bool hookWaits() {
  using Condition = pthread_cond_t *;
  using Mutex = pthread_mutex_t *;
  using trace::asC11;
  const Interposer Hooks[] = {
      hook<waitOnCondition>("pthread_cond_wait"),
      hook<waitOnConditionUntil>("pthread_cond_timedwait"),
      hook<waitOnConditionByClock>("pthread_cond_clockwait"),
      hook<signalCondition<1>>("pthread_cond_signal"),
      hook<signalCondition<INT_MAX>>("pthread_cond_broadcast"),
      hook<asC11<waitOnCondition, Condition, Mutex>>("cnd_wait"),
      hook<asC11<waitOnConditionUntil, Condition, Mutex, const timespec *>>(
          "cnd_timedwait"),
      hook<asC11<signalCondition<1>, Condition>>("cnd_signal"),
      hook<asC11<signalCondition<INT_MAX>, Condition>>("cnd_broadcast"),
      hook<trySemaphore>("sem_trywait"),
      hook<postSemaphore>("sem_post"),
      hook<waitOnSemaphore>("sem_wait"),
      hook<waitOnSemaphoreByClock>("sem_clockwait"),
      hook<waitOnSemaphoreUntil>("sem_timedwait"),
      hook<waitAtBarrier>("pthread_barrier_wait"),
      hook<callOnce>("pthread_once"),
      hook<asC11<callOnce, pthread_once_t *, void (*)()>>("call_once"),
      hook<callSystem>("syscall"),
      hook<sleepByClock>("clock_nanosleep"),
      hook<sleepFor>("nanosleep"),
      hook<sleepMicroseconds>("usleep"),
      hook<sleepSeconds>("sleep"),
      hook<sleepC11>("thrd_sleep"),
      hook<yield>("sched_yield"),
      hook<asC11<yield>>("thrd_yield"),
      hook<join>("pthread_join"),
      hook<tryJoin>("pthread_tryjoin_np"),
      hook<joinByClock>("pthread_clockjoin_np"),
      hook<joinUntil>("pthread_timedjoin_np"),
      hook<trace::joinC11<join>>("thrd_join"),
      hook<cancel>("pthread_cancel")};
  return interpose(Hooks);
}

} // namespace tmdb::schedule
