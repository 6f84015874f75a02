// Orders locks and waits. Only the end of a wait is an event: whatever ended it
// came before, and in a replay happens again by itself.
#include "support/Interpose.h"
#include "support/System.h"
#include "tools/common/LockHooks.h"
#include "tools/record/Streams.h"

#include <bit>
#include <linux/futex.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <utility>

namespace tmdb::record {
namespace {

using log::SyncCall;

void writeResult(SyncCall Call, int Result) {
  writeTicket(Kind::Sync,
              {static_cast<uint64_t>(Call), static_cast<uint32_t>(Result)});
}

int awaitResult(SyncCall Call, const char *What) {
  return await(Kind::Sync, static_cast<uint64_t>(Call), What).Fields[1];
}

/// The function that waits as long as it takes, which Family tells from the
/// others.
template <SyncCall Call, int Family>
int take(uintptr_t Object, uintptr_t Second);

/// Returns an error number, whichever way the function reports one.
template <SyncCall Call> int errorOf(int Result) {
  return Call == SyncCall::Semaphore && Result ? errno : Result;
}

template <SyncCall Call, int Family, typename Real>
int order(uintptr_t Object, uintptr_t Second, Real CallReal) {
  if (mode() != Mode::Replaying) {
    const int Result = CallReal();
    if (mode() == Mode::Recording)
      writeResult(Call, errorOf<Call>(Result));
    return Result;
  }
  const int Error =
      awaitResult(Call, Call == SyncCall::Lock   ? "took a lock"
                        : Call == SyncCall::Join ? "joined a thread"
                                                 : "waited on a semaphore");
  if (!Error || Error == EOWNERDEAD)
    while (errorOf<Call>(callNext<take<Call, Family>>(Object, Second)) ==
           EINTR) {
    }
  finish();
  if (Call != SyncCall::Semaphore || !Error)
    return Error;
  errno = Error;
  return -1;
}

template <SyncCall Call, int Family>
int take(uintptr_t Object, uintptr_t Second) {
  return order<Call, Family>(Object, Second, [&] {
    return callNext<take<Call, Family>>(Object, Second);
  });
}

/// One that may give up. All have at most four arguments, in integer registers.
template <SyncCall Call, int Family, int Form>
int attempt(uintptr_t Object, uintptr_t Second, uintptr_t Third,
            uintptr_t Fourth) {
  return order<Call, Family>(Object, Second, [&] {
    return callNext<attempt<Call, Family, Form>>(Object, Second, Third, Fourth);
  });
}

enum : int { Only, Writer, Reader, Spinner };
enum : int { Untimed, Try, Timed, Clocked };

template <int Form>
int waitOnCondition(uintptr_t Condition, uintptr_t Mutex, uintptr_t Third,
                    uintptr_t Fourth) {
  if (mode() != Mode::Replaying) {
    const int Error =
        callNext<waitOnCondition<Form>>(Condition, Mutex, Third, Fourth);
    if (mode() == Mode::Recording)
      writeResult(SyncCall::Condition, Error);
    return Error;
  }
  const bool WasHeld =
      !pthread_mutex_unlock(std::bit_cast<pthread_mutex_t *>(Mutex));
  const int Error =
      awaitResult(SyncCall::Condition, "waited on a condition variable");
  if (WasHeld)
    callNext<take<SyncCall::Lock, Only>>(Mutex, 0);
  finish();
  return Error;
}

/// The last to arrive lets the others go before it has a ticket, so a replay
/// waits for real first.
int waitAtBarrier(pthread_barrier_t *Barrier) {
  int Result = callNext<waitAtBarrier>(Barrier);
  if (mode() == Mode::Recording)
    writeResult(SyncCall::Barrier, Result);
  if (mode() != Mode::Replaying)
    return Result;
  Result = awaitResult(SyncCall::Barrier, "waited at a barrier");
  finish();
  return Result;
}

int join(pthread_t Handle, void **Result) {
  return take<SyncCall::Join, Only>(Handle, std::bit_cast<uintptr_t>(Result));
}

// Only the thread that runs an initializer has an event, since the others may
// or may not find it done before they ask.

bool isNext(SyncCall Call) {
  const Event *Next = peekPastHeap();
  return Next && Next->Is == Kind::Sync &&
         Next->Fields[0] == static_cast<uint64_t>(Call);
}

void awaitInitializerOrTurn(FunctionRef<bool()> IsDone) {
  if (mode() != Mode::Replaying)
    return;
  // The events that follow a wait may be unordered, and so say nothing of its
  // end.
  while (awaitEither(IsDone) && !isNext(SyncCall::Initialize))
    kernel::nap(50);
}

void noteInitializing() {
  if (mode() == Mode::Recording)
    writeResult(SyncCall::Initialize, 0);
  if (mode() != Mode::Replaying)
    return;
  awaitResult(SyncCall::Initialize, "ran an initializer");
  finish();
}

int callOnce(pthread_once_t *Control, void (*Function)()) {
  constexpr int Done = 2;
  static thread_local void (*Initializer)();
  // Acquire: as pthread_once does.
  const auto IsDone = [&] {
    return __atomic_load_n(Control, __ATOMIC_ACQUIRE) & Done;
  };
  if (mode() == Mode::Off || IsDone())
    return callNext<callOnce>(Control, Function);
  awaitInitializerOrTurn(IsDone);
  Initializer = Function;
  return callNext<callOnce>(
      Control, +[] {
        const auto Run = Initializer;
        noteInitializing();
        Run();
      });
}

int acquireGuard(const uint8_t *Guard) {
  // Acquire: as the compiler's own check does.
  awaitInitializerOrTurn(
      [&] { return __atomic_load_n(Guard, __ATOMIC_ACQUIRE); });
  int IsFirst;
  {
    const OwnCalls Unrecorded;
    IsFirst = callNext<acquireGuard>(Guard);
  }
  if (IsFirst)
    noteInitializing();
  return IsFirst;
}

template <bool HasSucceeded> void releaseGuard(uint8_t *Guard) {
  const OwnCalls Unrecorded;
  callNext<releaseGuard<HasSucceeded>>(Guard);
}

/// A futex wait may end for no reason, so all that must repeat is a timeout.
long callSystem(long Number, const uint32_t *Futex, long Operation, long Value,
                long Fourth, long Fifth, long Sixth) {
  const int Command = Number == SYS_futex ? Operation & FUTEX_CMD_MASK : -1;
  const bool Waits = Command == FUTEX_WAIT || Command == FUTEX_WAIT_BITSET;
  if (!Waits || mode() != Mode::Replaying) {
    const long Result = callNext<callSystem>(Number, Futex, Operation, Value,
                                             Fourth, Fifth, Sixth);
    if (Waits && mode() == Mode::Recording && Result && errno == ETIMEDOUT)
      writeResult(SyncCall::FutexTimeout, 0);
    return Result;
  }
  if (Fourth && isNext(SyncCall::FutexTimeout)) {
    awaitResult(SyncCall::FutexTimeout, "");
    finish();
    errno = ETIMEDOUT;
    return -1;
  }
  // Relaxed: the caller looks again.
  if (awaitEither([&] {
        return __atomic_load_n(Futex, __ATOMIC_RELAXED) != uint32_t(Value);
      }))
    systemCall(SYS_sched_yield);
  return 0;
}

} // namespace

void hookSynchronization() {
  using enum SyncCall;
  using trace::asC11;
  using W = uintptr_t;
  const Interposer Hooks[] = {
      hook<take<Lock, Only>>("pthread_mutex_lock"),
      hook<attempt<Lock, Only, Try>>("pthread_mutex_trylock"),
      hook<attempt<Lock, Only, Timed>>("pthread_mutex_timedlock"),
      hook<attempt<Lock, Only, Clocked>>("pthread_mutex_clocklock"),
      hook<asC11<take<Lock, Only>, W, W>>("mtx_lock"),
      hook<asC11<attempt<Lock, Only, Try>, W, W, W, W>>("mtx_trylock"),
      hook<asC11<attempt<Lock, Only, Timed>, W, W, W, W>>("mtx_timedlock"),
      hook<take<Lock, Writer>>("pthread_rwlock_wrlock"),
      hook<attempt<Lock, Writer, Try>>("pthread_rwlock_trywrlock"),
      hook<attempt<Lock, Writer, Timed>>("pthread_rwlock_timedwrlock"),
      hook<attempt<Lock, Writer, Clocked>>("pthread_rwlock_clockwrlock"),
      hook<take<Lock, Reader>>("pthread_rwlock_rdlock"),
      hook<attempt<Lock, Reader, Try>>("pthread_rwlock_tryrdlock"),
      hook<attempt<Lock, Reader, Timed>>("pthread_rwlock_timedrdlock"),
      hook<attempt<Lock, Reader, Clocked>>("pthread_rwlock_clockrdlock"),
      hook<take<Lock, Spinner>>("pthread_spin_lock"),
      hook<attempt<Lock, Spinner, Try>>("pthread_spin_trylock"),
      hook<take<Semaphore, Only>>("sem_wait"),
      hook<attempt<Semaphore, Only, Try>>("sem_trywait"),
      hook<attempt<Semaphore, Only, Timed>>("sem_timedwait"),
      hook<attempt<Semaphore, Only, Clocked>>("sem_clockwait"),
      hook<take<Join, Only>>("pthread_join"),
      hook<attempt<Join, Only, Try>>("pthread_tryjoin_np"),
      hook<attempt<Join, Only, Timed>>("pthread_timedjoin_np"),
      hook<attempt<Join, Only, Clocked>>("pthread_clockjoin_np"),
      hook<trace::joinC11<join>>("thrd_join"),
      hook<waitOnCondition<Untimed>>("pthread_cond_wait"),
      hook<waitOnCondition<Timed>>("pthread_cond_timedwait"),
      hook<waitOnCondition<Clocked>>("pthread_cond_clockwait"),
      hook<asC11<waitOnCondition<Untimed>, W, W, W, W>>("cnd_wait"),
      hook<asC11<waitOnCondition<Timed>, W, W, W, W>>("cnd_timedwait"),
      hook<waitAtBarrier>("pthread_barrier_wait"),
      hook<callOnce>("pthread_once"),
      hook<asC11<callOnce, pthread_once_t *, void (*)()>>("call_once"),
      hook<acquireGuard>("__cxa_guard_acquire"),
      hook<releaseGuard<true>>("__cxa_guard_release"),
      hook<releaseGuard<false>>("__cxa_guard_abort"),
      hook<callSystem>("syscall")};
  interpose(Hooks);
}

} // namespace tmdb::record
