// Lists the locks that each thread holds. A thread that is scheduled never
// blocks in one: it waits for its turn, and then only tries.
#include "tools/common/LockHooks.h"

#include "support/Interpose.h"
#include "tools/common/Thread.h"
#include "tools/schedule/Scheduler.h"
#include "tools/sections/Sections.h"

#include <algorithm>
#include <bit>

namespace tmdb::trace {

using schedule::Deadline;

static pthread_key_t ExitKey;

static bool succeeded(int Error) { return !Error || Error == EOWNERDEAD; }

static int noteIfTaken(int Error, const volatile void *Lock, bool IsShared,
                       bool MayWait) {
  ThreadTrace &Own = OwnTrace;
  if (!succeeded(Error))
    return Error;
  const bool HadPages = Own.Held.begin();
  Own.Held.push({std::bit_cast<uintptr_t>(Lock), Own.Latest, IsShared,
                 MayWait ? Own.Acquisitions : 0});
  if (!HadPages)
    pthread_setspecific(ExitKey, &Own);
  if (sections::IsOn)
    sections::noteLocks();
  return Error;
}

template <auto Hook, typename Lock> static int release(Lock *Object) {
  const auto Address = std::bit_cast<uintptr_t>(Object);
  const int Error = callNext<Hook>(Object);
  if (!Error && !forgetHold(OwnTrace.Held, Address) && schedule::isScheduled())
    schedule::releaseForOther(Address);
  if (sections::IsOn)
    sections::noteLocks();
  return Error;
}

template <typename Lock> static int unlock(Lock *Object) {
  if (schedule::isScheduled())
    schedule::reachUnlock(std::bit_cast<uintptr_t>(Object));
  return release<unlock<Lock>>(Object);
}

int releaseMutex(pthread_mutex_t *Mutex) {
  return release<unlock<pthread_mutex_t>>(Mutex);
}

template <typename Lock, bool IsShared> static int tryLock(Lock *Object) {
  if (schedule::isScheduled())
    schedule::reachTry(std::bit_cast<uintptr_t>(Object));
  return noteIfTaken(callNext<tryLock<Lock, IsShared>>(Object), Object,
                     IsShared, false);
}

/// Whether glibc answers at once if the holder asks again.
static bool answersHolder(const pthread_mutex_t *Mutex) {
  constexpr int TypeBits = 3;
  const int Type = Mutex->__data.__kind & TypeBits;
  return Type == PTHREAD_MUTEX_RECURSIVE || Type == PTHREAD_MUTEX_ERRORCHECK;
}
static bool answersHolder(const pthread_rwlock_t *Lock) {
  return Lock->__data.__cur_writer != 0;
}
static bool answersHolder(const pthread_spinlock_t *) { return false; }

/// Block makes the call that the program made.
template <typename Lock, bool IsShared, typename Blocker>
static int acquire(Lock *Object, Deadline Until, Blocker Block) {
  const auto Address = std::bit_cast<uintptr_t>(Object);
  ++OwnTrace.Acquisitions;
  if (!schedule::isScheduled())
    return noteIfTaken(Block(), Object, IsShared, true);
  if (!Until.IsValid)
    return EINVAL;
  if (std::ranges::count(OwnTrace.Held, Address, &HeldLock::Address) &&
      answersHolder(Object))
    return noteIfTaken(Block(), Object, IsShared, true);
  // A try can still fail: another process may hold it, or a thread that is not
  // scheduled.
  for (bool IsRetry = false;; IsRetry = true) {
    if (!schedule::awaitLock(Address, IsShared, Until, IsRetry))
      return ETIMEDOUT;
    if (const int Error = callNext<tryLock<Lock, IsShared>>(Object);
        Error != EBUSY)
      return noteIfTaken(Error, Object, IsShared, true);
  }
}

template <typename Lock, bool IsShared> static int lock(Lock *Object) {
  return acquire<Lock, IsShared>(
      Object, {}, [&] { return callNext<lock<Lock, IsShared>>(Object); });
}

template <typename Lock, bool IsShared>
static int timedLock(Lock *Object, const timespec *Time) {
  return acquire<Lock, IsShared>(
      Object, Deadline::at(CLOCK_REALTIME, Time),
      [&] { return callNext<timedLock<Lock, IsShared>>(Object, Time); });
}

template <typename Lock, bool IsShared>
static int clockLock(Lock *Object, clockid_t Clock, const timespec *Time) {
  return acquire<Lock, IsShared>(Object, Deadline::at(Clock, Time), [&] {
    return callNext<clockLock<Lock, IsShared>>(Object, Clock, Time);
  });
}

int lockMutex(pthread_mutex_t *Mutex) {
  return lock<pthread_mutex_t, false>(Mutex);
}

void hookLocks() {
  using Mutex = pthread_mutex_t;
  using Shareable = pthread_rwlock_t;
  using Spin = pthread_spinlock_t;
  // The scheduler keeps the list of a thread that it has seen end.
  if (pthread_key_create(&ExitKey, [](void *) {
        if (!schedule::isScheduled())
          OwnTrace.Held.release();
      }))
    fatal("cannot create a thread-specific key");
  const Interposer Hooks[] = {
      hook<unlock<Mutex>>("pthread_mutex_unlock"),
      hook<tryLock<Mutex, false>>("pthread_mutex_trylock"),
      hook<lock<Mutex, false>>("pthread_mutex_lock"),
      hook<timedLock<Mutex, false>>("pthread_mutex_timedlock"),
      hook<clockLock<Mutex, false>>("pthread_mutex_clocklock"),
      hook<asC11<unlock<Mutex>, Mutex *>>("mtx_unlock"),
      hook<asC11<tryLock<Mutex, false>, Mutex *>>("mtx_trylock"),
      hook<asC11<lock<Mutex, false>, Mutex *>>("mtx_lock"),
      hook<asC11<timedLock<Mutex, false>, Mutex *, const timespec *>>(
          "mtx_timedlock"),
      hook<unlock<Shareable>>("pthread_rwlock_unlock"),
      hook<tryLock<Shareable, false>>("pthread_rwlock_trywrlock"),
      hook<tryLock<Shareable, true>>("pthread_rwlock_tryrdlock"),
      hook<lock<Shareable, false>>("pthread_rwlock_wrlock"),
      hook<lock<Shareable, true>>("pthread_rwlock_rdlock"),
      hook<timedLock<Shareable, false>>("pthread_rwlock_timedwrlock"),
      hook<timedLock<Shareable, true>>("pthread_rwlock_timedrdlock"),
      hook<clockLock<Shareable, false>>("pthread_rwlock_clockwrlock"),
      hook<clockLock<Shareable, true>>("pthread_rwlock_clockrdlock"),
      hook<unlock<Spin>>("pthread_spin_unlock"),
      hook<tryLock<Spin, false>>("pthread_spin_trylock"),
      hook<lock<Spin, false>>("pthread_spin_lock")};
  interpose(Hooks);
}

} // namespace tmdb::trace
