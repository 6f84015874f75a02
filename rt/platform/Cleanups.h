// What glibc keeps for each thread about leaving frames early: by longjmp, by
// pthread_exit or by cancellation.
#ifndef TMDB_RT_PLATFORM_CLEANUPS_H
#define TMDB_RT_PLATFORM_CLEANUPS_H

#include "platform/Atomic.h"
#include "platform/Processor.h"

#include <pthread.h>
#include <stdint.h>

namespace tmdb {

/// Lies in a frame. Each of the three ways calls its routine before dropping
/// that frame, while the whole stack is still intact.
using Cleanup = _pthread_cleanup_buffer;

enum CancelFlags : int {
  CancelDisabled = 1 << 0,
  CancelAsynchronous = 1 << 1,
  CancelRequested = 1 << 3,
  /// The thread has begun to unwind, and heeds no further request.
  ThreadExiting = 1 << 4,
};

struct Cleanups {
  Cleanup *Newest;
  /// From pthread_cleanup_push, in C without exception handling.
  __pthread_unwind_buf_t *NewestHandler;
  Atomic<int> Flags;

  // Relaxed: the thread acts on a request only through glibc.
  int flags() const { return Flags.load(Relaxed); }

  bool isCancelDue() const {
    return (flags() & (CancelDisabled | CancelRequested | ThreadExiting)) ==
           CancelRequested;
  }

  bool hasBegunToExitSince(int EarlierFlags) const {
    return flags() & ~EarlierFlags & ThreadExiting;
  }

  /// A request that began the exit is then pending again.
  void takeBackExit(int EarlierFlags);

  /// Unlinks what lies in the frames from the caller's up to Limit.
  void dropBelow(uintptr_t Limit);
};

inline Cleanups &ownCleanups() {
  return *reinterpret_cast<Cleanups *>(
      static_cast<char *>(__builtin_thread_pointer()) + cleanupsOffset());
}

/// False if this glibc keeps them elsewhere.
bool areCleanupsInPlace();

/// Calls Work, and also Rescue if a jump or the thread's exit abandons that.
/// Rescue may itself jump out.
template <typename Callable, typename Rescuer>
[[gnu::noinline, gnu::no_sanitize_address]] void
callWithRescue(Callable Work, Rescuer Rescue) {
  struct Entry {
    Cleanup Link;
    Rescuer &Rescue;
  } Own = {{[](void *Given) {
              const Entry &Own = *static_cast<Entry *>(Given);
              ownCleanups().Newest = Own.Link.__prev;
              Own.Rescue();
            },
            &Own, 0, ownCleanups().Newest},
           Rescue};
  // The fences are for a signal handler that jumps.
  compilerFence();
  ownCleanups().Newest = &Own.Link;
  compilerFence();
  Work();
  compilerFence();
  ownCleanups().Newest = Own.Link.__prev;
  compilerFence();
}

} // namespace tmdb

#endif
