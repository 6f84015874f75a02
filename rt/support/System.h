// Memory and calls from the system. The runtime stays off the heap, since the
// program's allocator may itself be in use.
#ifndef TMDB_RT_SUPPORT_SYSTEM_H
#define TMDB_RT_SUPPORT_SYSTEM_H

#include "platform/Linux.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>

namespace tmdb {

/// On overflow, a size that no allocator grants.
inline size_t arraySize(size_t Count, size_t Size) {
  size_t Product = 0;
  return __builtin_mul_overflow(Count, Size, &Product) ? SIZE_MAX : Product;
}

/// Zeroed pages. On failure, stops the program with a message that names What.
void *mapPages(size_t Size, const char *What);
/// Pages may be null. On failure, returns null and leaves them as they were.
void *tryGrowPages(void *Pages, size_t OldSize, size_t NewSize);
void unmapPages(void *Pages, size_t Size);

/// From now on the runtime's own pages lie far from the program's, whose
/// addresses then do not depend on what the runtime does.
void keepPagesApart();
/// Where to map that many bytes, or null for anywhere.
void *placeForPages(size_t Size);

uint64_t microsecondsNow();

/// Polls for a few microseconds. Returns whether Done came true.
template <typename Predicate> bool spinUntil(Predicate Done) {
  constexpr unsigned Polls = 256;
  for (unsigned I = 0; I != Polls; ++I) {
    if (Done())
      return true;
    relax();
  }
  return false;
}

/// A base for classes whose destructors must run only once.
struct NonCopyable {
  NonCopyable() = default;
  NonCopyable(const NonCopyable &) = delete;
  NonCopyable &operator=(const NonCopyable &) = delete;
};

class ErrnoGuard : NonCopyable {
public:
  ~ErrnoGuard() { errno = Saved; }

private:
  int Saved = errno;
};

/// While a thread has one, what it asks of the C library is the runtime's own
/// business, which hooks leave alone. Preserves errno.
class OwnCalls : NonCopyable {
public:
  OwnCalls() { ++Depth; }
  ~OwnCalls() { --Depth; }

  static bool areUnderWay() { return Depth; }

private:
  static inline constinit thread_local unsigned Depth = 0;
  ErrnoGuard SavedErrno;
};

inline void blockSignals(sigset_t &Before) {
  const OwnCalls Unseen;
  sigset_t All;
  sigfillset(&All);
  pthread_sigmask(SIG_BLOCK, &All, &Before);
}
inline void restoreSignals(const sigset_t &Before) {
  const OwnCalls Unseen;
  pthread_sigmask(SIG_SETMASK, &Before, nullptr);
}

/// Keeps signals from the thread.
class SignalGuard : NonCopyable {
public:
  SignalGuard() { blockSignals(Saved); }
  ~SignalGuard() { restoreSignals(Saved); }

private:
  sigset_t Saved;
};

} // namespace tmdb

#endif
