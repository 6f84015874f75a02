// Memory and locks from the system. The runtime stays off the heap, since the
// program's allocator may itself be in use.
#ifndef TMDB_RT_SUPPORT_SYSTEM_H
#define TMDB_RT_SUPPORT_SYSTEM_H

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stddef.h>

namespace tmdb {

inline constexpr size_t PageSize = 4096;

/// Zeroed pages. On failure, stops the program with a message that names What.
void *mapPages(size_t Size, const char *What);
/// Pages may be null. On failure, returns null and leaves them as they were.
void *tryGrowPages(void *Pages, size_t OldSize, size_t NewSize);
void unmapPages(void *Pages, size_t Size);

class ErrnoGuard {
public:
  ErrnoGuard() = default;
  ErrnoGuard(const ErrnoGuard &) = delete;
  ErrnoGuard &operator=(const ErrnoGuard &) = delete;
  ~ErrnoGuard() { errno = Saved; }

private:
  int Saved = errno;
};

/// Keeps signals from the thread.
class SignalGuard {
public:
  SignalGuard() {
    sigset_t All;
    sigfillset(&All);
    pthread_sigmask(SIG_BLOCK, &All, &Saved);
  }
  SignalGuard(const SignalGuard &) = delete;
  SignalGuard &operator=(const SignalGuard &) = delete;
  ~SignalGuard() { pthread_sigmask(SIG_SETMASK, &Saved, nullptr); }

private:
  sigset_t Saved;
};

class MutexGuard {
public:
  explicit MutexGuard(pthread_mutex_t &Mutex) : Mutex(Mutex) {
    pthread_mutex_lock(&Mutex);
  }
  MutexGuard(const MutexGuard &) = delete;
  MutexGuard &operator=(const MutexGuard &) = delete;
  ~MutexGuard() { pthread_mutex_unlock(&Mutex); }

private:
  pthread_mutex_t &Mutex;
};

} // namespace tmdb

#endif
