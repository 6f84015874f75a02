// The base of rt/support/, which holds the helpers that the core and the tools
// share. They know nothing of transactions.
//
// The runtime may be called from inside the program's allocator, a hook or a
// signal handler. So these helpers stay off the heap, and take their memory
// straight from the kernel.
// - This header has pages, time, and guards for errno, signals and hooks.
// - Vector.h, HashTable.h, Arena.h and Mutex.h replace the C++ library's.
// - Options.h parses TMDB_OPTIONS, and Report.h prints errors.
// - Interpose.h redirects library functions to a tool's hooks, with the help of
//   LoadedFile.h, which reads the loader's tables.
// - Sanitizers.h and Stress.h are the calls for sanitizers and the stress
//   tester.
#ifndef TMDB_RT_SUPPORT_SYSTEM_H
#define TMDB_RT_SUPPORT_SYSTEM_H

#include "platform/Linux.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>

namespace tmdb {

/// Count times Size or, on overflow, a size that no allocator grants.
inline size_t arraySize(size_t Count, size_t Size) {
  size_t Product = 0;
  return __builtin_mul_overflow(Count, Size, &Product) ? SIZE_MAX : Product;
}

/// Zeroed pages. On failure, stops the program with a message that names What.
void *mapPages(size_t Size, const char *What);
/// Grows a mapping, which may move, or makes one if Pages is null. On failure,
/// returns null and leaves the pages as they were.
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

/// While a thread has one of these, its calls of the C library are the
/// runtime's own, and tools' hooks pass them straight on. It also preserves
/// errno.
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

/// Blocks all signals in the calling thread while it exists.
class SignalGuard : NonCopyable {
public:
  SignalGuard() { blockSignals(Saved); }
  ~SignalGuard() { restoreSignals(Saved); }

private:
  sigset_t Saved;
};

} // namespace tmdb

#endif
