// The locks of the C library and of libc++, in the terms of Holds.h.
#include "lib/sync/Deferral.h"
#include "lib/sync/Holds.h"
#include "platform/Glibc.h"

#include <errno.h>
#include <sched.h>
#include <threads.h>
#include <unistd.h>

using namespace tmdb;
using enum LockRequest::Patience;
using Patience = LockRequest::Patience;

// Reading and building the C library's locks is this file's job.
// NOLINTBEGIN(misc-non-copyable-objects)

static constexpr int NotTheOwner = LockRequest::NotTheOwner;

static Deadline deadlineOf(clockid_t Clock, const timespec *Time) {
  return {Clock, readShared(*Time)};
}

/// Runs an init function on a private object, and then writes the result to
/// Object as ordinary data, which a rollback restores.
template <typename Type, typename Attributes>
static int build(Type *Object, const Attributes *Given,
                 int (*Initialize)(Type *, const Attributes *)) {
  if (!canUndo(currentThread()))
    return Initialize(Object, Given);
  const Attributes Own = Given ? readShared(*Given) : Attributes{};
  Type Copy;
  const int Error = Initialize(&Copy, Given ? &Own : nullptr);
  if (!Error)
    writeShared(*Object, Copy);
  return Error;
}

/// glibc's locks own no resources, so a block that may be undone can skip their
/// destruction.
template <typename Type> static int destroy(Type *Object, int (*Real)(Type *)) {
  return canUndo(currentThread()) ? 0 : Real(Object);
}

// Mutexes.

static LockUse useOf(pthread_mutex_t *Mutex) {
  return {Mutex, sizeof(*Mutex), false, [](void *Object) {
            pthread_mutex_unlock(static_cast<pthread_mutex_t *>(Object));
          }};
}

/// Makes it safe to read the mutex's memory directly. Under the algorithms that
/// buffer writes, memory may lack what the block has written, so the
/// transaction must run alone.
static pthread_mutex_t &prepareToRead(pthread_mutex_t *Mutex) {
  if (Chosen.BuffersWrites)
    becomeSerial();
  // A robust mutex tells only its next owner that the last one has died, and a
  // rollback cannot undo that.
  if (glibc::isRobust(*Mutex) && canUndo(currentThread())) {
    // Run alone first. A doomed attempt may have read another block's
    // uncommitted bytes, and must not become irrevocable because of those.
    becomeSerial();
    stopDeferring(reasons::RobustMutex);
  }
  return *Mutex;
}

static int lockMutex(pthread_mutex_t *Mutex, Patience Waits,
                     Deadline Until = {}) {
  prepareToRead(Mutex);
  return takeLock(
      {useOf(Mutex), Waits, Until, [&] { return pthread_mutex_trylock(Mutex); },
       [&](const Deadline *Limit) {
         return Limit
                    ? pthread_mutex_clocklock(Mutex, Limit->Clock, &Limit->Time)
                    : pthread_mutex_lock(Mutex);
       },
       [&] {
         if (glibc::ownerOf(*Mutex) != gettid())
           return NotTheOwner;
         return glibc::typeOf(*Mutex) == PTHREAD_MUTEX_ERRORCHECK ? EDEADLK : 0;
       },
       [] { return EBUSY; }, nullptr});
}

static int unlockMutex(pthread_mutex_t *Mutex) {
  const int Type = glibc::typeOf(prepareToRead(Mutex));
  Thread &T = currentThread();
  if (!canUndo(T))
    return pthread_mutex_unlock(Mutex);
  if (Type == PTHREAD_MUTEX_RECURSIVE || Type == PTHREAD_MUTEX_ERRORCHECK) {
    if (glibc::ownerOf(*Mutex) != T.KernelId ||
        countDeferredUnlocks(Mutex) >= glibc::depthOf(*Mutex))
      return EPERM;
  }
  releaseLock(useOf(Mutex));
  return 0;
}

TMDB_EXPORT int __tmdb_lib_pthread_mutex_lock(pthread_mutex_t *Mutex) {
  return lockMutex(Mutex, Forever);
}
TMDB_EXPORT int __tmdb_lib_pthread_mutex_trylock(pthread_mutex_t *Mutex) {
  return lockMutex(Mutex, Try);
}
TMDB_EXPORT int __tmdb_lib_pthread_mutex_clocklock(pthread_mutex_t *Mutex,
                                                   clockid_t Clock,
                                                   const timespec *Time) {
  return lockMutex(Mutex, Timed, deadlineOf(Clock, Time));
}
TMDB_EXPORT int __tmdb_lib_pthread_mutex_timedlock(pthread_mutex_t *Mutex,
                                                   const timespec *Time) {
  return lockMutex(Mutex, Timed, deadlineOf(CLOCK_REALTIME, Time));
}
TMDB_EXPORT int __tmdb_lib_pthread_mutex_unlock(pthread_mutex_t *Mutex) {
  return unlockMutex(Mutex);
}
TMDB_EXPORT int
__tmdb_lib_pthread_mutex_init(pthread_mutex_t *Mutex,
                              const pthread_mutexattr_t *Attributes) {
  return build(Mutex, Attributes, pthread_mutex_init);
}
TMDB_EXPORT int __tmdb_lib_pthread_mutex_destroy(pthread_mutex_t *Mutex) {
  return destroy(Mutex, pthread_mutex_destroy);
}

TMDB_EXPORT int
__tmdb_lib_pthread_mutexattr_init(pthread_mutexattr_t *Attributes) {
  pthread_mutexattr_t Copy;
  const int Error = pthread_mutexattr_init(&Copy);
  writeShared(*Attributes, Copy);
  return Error;
}
TMDB_EXPORT int
__tmdb_lib_pthread_mutexattr_settype(pthread_mutexattr_t *Attributes,
                                     int Type) {
  pthread_mutexattr_t Copy = readShared(*Attributes);
  const int Error = pthread_mutexattr_settype(&Copy, Type);
  writeShared(*Attributes, Copy);
  return Error;
}

// C11's mutexes are pthread mutexes whose functions have other result codes.

static int toC11Result(int Error) {
  return !Error               ? thrd_success
         : Error == EBUSY     ? thrd_busy
         : Error == ETIMEDOUT ? thrd_timedout
                              : thrd_error;
}

TMDB_EXPORT int __tmdb_lib_mtx_lock(pthread_mutex_t *Mutex) {
  return toC11Result(lockMutex(Mutex, Forever));
}
TMDB_EXPORT int __tmdb_lib_mtx_trylock(pthread_mutex_t *Mutex) {
  return toC11Result(lockMutex(Mutex, Try));
}
TMDB_EXPORT int __tmdb_lib_mtx_timedlock(pthread_mutex_t *Mutex,
                                         const timespec *Time) {
  return toC11Result(__tmdb_lib_pthread_mutex_timedlock(Mutex, Time));
}
TMDB_EXPORT int __tmdb_lib_mtx_unlock(pthread_mutex_t *Mutex) {
  return toC11Result(unlockMutex(Mutex));
}
TMDB_EXPORT int __tmdb_lib_mtx_init(mtx_t *Mutex, int Type) {
  mtx_t Copy;
  const int Result = mtx_init(&Copy, Type);
  writeShared(*Mutex, Copy);
  return Result;
}
TMDB_EXPORT void __tmdb_lib_mtx_destroy(pthread_mutex_t *Mutex) {
  destroy(Mutex, pthread_mutex_destroy);
}

// Reader-writer locks.

static void unlockReaderWriter(void *Object) {
  pthread_rwlock_unlock(static_cast<pthread_rwlock_t *>(Object));
}

static int lockReaderWriter(pthread_rwlock_t *Lock, bool IsShared,
                            Patience Waits, Deadline Until = {}) {
  return takeLock({{Lock, sizeof(*Lock), IsShared, unlockReaderWriter},
                   Waits,
                   Until,
                   [&] {
                     return IsShared ? pthread_rwlock_tryrdlock(Lock)
                                     : pthread_rwlock_trywrlock(Lock);
                   },
                   [&](const Deadline *Limit) {
                     if (!Limit)
                       return IsShared ? pthread_rwlock_rdlock(Lock)
                                       : pthread_rwlock_wrlock(Lock);
                     return (IsShared ? pthread_rwlock_clockrdlock
                                      : pthread_rwlock_clockwrlock)(
                         Lock, Limit->Clock, &Limit->Time);
                   },
                   [&] {
                     return glibc::ownerOf(*Lock) == gettid() ? EDEADLK
                                                              : NotTheOwner;
                   },
                   [&] { return pthread_rwlock_trywrlock(Lock); },
                   unlockReaderWriter});
}

#define TMDB_READER_WRITER(Mode, IsShared)                                     \
  TMDB_EXPORT int __tmdb_lib_pthread_rwlock_##Mode(pthread_rwlock_t *Lock) {   \
    return lockReaderWriter(Lock, IsShared, Forever);                          \
  }                                                                            \
  TMDB_EXPORT int __tmdb_lib_pthread_rwlock_try##Mode(                         \
      pthread_rwlock_t *Lock) {                                                \
    return lockReaderWriter(Lock, IsShared, Try);                              \
  }                                                                            \
  TMDB_EXPORT int __tmdb_lib_pthread_rwlock_clock##Mode(                       \
      pthread_rwlock_t *Lock, clockid_t Clock, const timespec *Time) {         \
    return lockReaderWriter(Lock, IsShared, Timed, deadlineOf(Clock, Time));   \
  }                                                                            \
  TMDB_EXPORT int __tmdb_lib_pthread_rwlock_timed##Mode(                       \
      pthread_rwlock_t *Lock, const timespec *Time) {                          \
    return __tmdb_lib_pthread_rwlock_clock##Mode(Lock, CLOCK_REALTIME, Time);  \
  }
TMDB_READER_WRITER(rdlock, true)
TMDB_READER_WRITER(wrlock, false)

TMDB_EXPORT int __tmdb_lib_pthread_rwlock_unlock(pthread_rwlock_t *Lock) {
  // Since the thread holds the lock, any writer is the thread itself.
  releaseLock(
      {Lock, sizeof(*Lock), !glibc::ownerOf(*Lock), unlockReaderWriter});
  return 0;
}
TMDB_EXPORT int
__tmdb_lib_pthread_rwlock_init(pthread_rwlock_t *Lock,
                               const pthread_rwlockattr_t *Attributes) {
  return build(Lock, Attributes, pthread_rwlock_init);
}
TMDB_EXPORT int __tmdb_lib_pthread_rwlock_destroy(pthread_rwlock_t *Lock) {
  return destroy(Lock, pthread_rwlock_destroy);
}

// libc++.

#define TMDB_LIBCXX_MUTEX(Class)                                               \
  TMDB_EXPORT void __tmdb_lib__ZNSt3__1##Class##4lockEv(pthread_mutex_t *      \
                                                        Mutex) {               \
    if (const int Error = lockMutex(Mutex, Forever))                           \
      fatal("a block cannot lock the mutex at %p: error %d",                   \
            static_cast<void *>(Mutex), Error);                                \
  }                                                                            \
  TMDB_EXPORT bool __tmdb_lib__ZNSt3__1##Class##8try_lockEv(pthread_mutex_t *  \
                                                            Mutex) {           \
    return !lockMutex(Mutex, Try);                                             \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib__ZNSt3__1##Class##6unlockEv(pthread_mutex_t *    \
                                                          Mutex) {             \
    unlockMutex(Mutex);                                                        \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib__ZNSt3__1##Class##D1Ev(pthread_mutex_t *Mutex) { \
    destroy(Mutex, pthread_mutex_destroy);                                     \
  }
TMDB_LIBCXX_MUTEX(5mutex)
TMDB_LIBCXX_MUTEX(15recursive_mutex)

TMDB_EXPORT void
__tmdb_lib__ZNSt3__115recursive_mutexC1Ev(pthread_mutex_t *Mutex) {
  writeShared<pthread_mutex_t>(*Mutex, PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP);
}

// libc++'s other locks consist of a mutex, one or two conditions, and then
// their state.
static constexpr size_t TimedSize =
    sizeof(pthread_mutex_t) + sizeof(pthread_cond_t) + sizeof(bool);
static constexpr size_t SharedSize = LargestLock;

TMDB_EXPORT void __tmdb_lib__ZNSt3__119__shared_mutex_baseC1Ev(void *Lock) {
  __tmdb_fill(Lock, 0, SharedSize, nullptr);
}

/// The destructor of libc++'s condition_variable. It waits for woken threads
/// that are still leaving the condition. They need no lock to leave, so the
/// wait ends.
TMDB_EXPORT void
__tmdb_lib__ZNSt3__118condition_variableD1Ev(pthread_cond_t *Condition) {
  while (glibc::hasWaiters(readShared(*Condition)))
    sched_yield();
}

using Member = void (*)(void *);
using TryMember = bool (*)(void *);

/// Takes one of libc++'s timed or shared mutexes, through the member functions
/// that the compiler has passed in.
static bool lockThroughMembers(const LockUse &Use, Patience Waits, Member Lock,
                               TryMember TryLock, TryMember TryExclusively,
                               Member UnlockExclusive) {
  const auto TryOnce = [&] { return TryLock(Use.Object) ? 0 : EBUSY; };
  return !takeLock({Use,
                    Waits,
                    {},
                    TryOnce,
                    [&](const Deadline *Limit) {
                      if (Limit)
                        return TryOnce();
                      Lock(Use.Object);
                      return 0;
                    },
                    [] { return NotTheOwner; },
                    [&] { return TryExclusively(Use.Object) ? 0 : EBUSY; },
                    UnlockExclusive});
}

#define TMDB_LIBCXX_TAKE(Name, Waits, Size, IsShared)                          \
  TMDB_EXPORT bool __tmdb_lib_##Name(Member Lock, TryMember TryLock,           \
                                     Member Unlock, TryMember TryExclusively,  \
                                     Member UnlockExclusive, void *Object) {   \
    return lockThroughMembers({Object, Size, IsShared, Unlock}, Waits, Lock,   \
                              TryLock, TryExclusively, UnlockExclusive);       \
  }
#define TMDB_LIBCXX_MODE(Mode, Size, IsShared)                                 \
  TMDB_LIBCXX_TAKE(lock_##Mode, Forever, Size, IsShared)                       \
  TMDB_LIBCXX_TAKE(try_##Mode, Try, Size, IsShared)                            \
  TMDB_EXPORT void __tmdb_lib_unlock_##Mode(Member Unlock, void *Object) {     \
    releaseLock({Object, Size, IsShared, Unlock});                             \
  }
TMDB_LIBCXX_MODE(exclusive, SharedSize, false)
TMDB_LIBCXX_MODE(shared, SharedSize, true)
TMDB_LIBCXX_MODE(timed, TimedSize, false)

// NOLINTEND(misc-non-copyable-objects)
