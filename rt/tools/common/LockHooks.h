// Taking and releasing a mutex as the hooks do, for the waits built on that.
#ifndef TMDB_RT_TOOLS_COMMON_LOCKHOOKS_H
#define TMDB_RT_TOOLS_COMMON_LOCKHOOKS_H

#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <threads.h>

namespace tmdb::trace {

int lockMutex(pthread_mutex_t *Mutex);
/// With no point before it.
int releaseMutex(pthread_mutex_t *Mutex);

/// glibc's C11 threads are its POSIX ones with other results.
inline int asC11Result(int Error) {
  return !Error               ? thrd_success
         : Error == EBUSY     ? thrd_busy
         : Error == ETIMEDOUT ? thrd_timedout
                              : thrd_error;
}

template <auto Function, typename... Arguments> int asC11(Arguments... Given) {
  return asC11Result(Function(Given...));
}

template <int (*Join)(pthread_t, void **)>
int joinC11(thrd_t Handle, int *Result) {
  void *Returned = nullptr;
  const int Error = Join(Handle, &Returned);
  if (!Error && Result)
    *Result = static_cast<int>(reinterpret_cast<uintptr_t>(Returned));
  return asC11Result(Error);
}

} // namespace tmdb::trace

#endif
