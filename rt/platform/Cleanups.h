// glibc's private record, for each thread, of what to do when frames are left
// early: by longjmp, by pthread_exit or by cancellation. The runtime uses it to
// learn that a block is being left. It reads and writes the record directly,
// since calls would be too slow; areCleanupsInPlace checks the layout at
// start-up.
#ifndef TMDB_RT_PLATFORM_CLEANUPS_H
#define TMDB_RT_PLATFORM_CLEANUPS_H

#include "platform/Atomic.h"
#include "platform/Processor.h"

#include <pthread.h>
#include <stdint.h>

namespace tmdb {

/// An entry of the list, which lies in some frame. glibc calls its routine
/// before it drops that frame in any of the three ways, while the whole stack
/// is still intact.
using Cleanup = _pthread_cleanup_buffer;

enum CancelFlags : int {
  CancelDisabled = 1 << 0,
  CancelAsynchronous = 1 << 1,
  CancelRequested = 1 << 3,
  /// The thread has begun to unwind, and heeds no further request.
  ThreadExiting = 1 << 4,
};

/// Mirrors three neighbouring fields of glibc's record of a thread.
struct Cleanups {
  Cleanup *Newest;
  /// A second list, which pthread_cleanup_push uses in C without exception
  /// handling.
  __pthread_unwind_buf_t *NewestHandler;
  Atomic<int> Flags;

  // Relaxed: the thread acts on a request only through glibc.
  int flags() const { return Flags.load(Relaxed); }

  /// Whether the thread's next cancellation point will end it.
  bool isCancelDue() const {
    return (flags() & (CancelDisabled | CancelRequested | ThreadExiting)) ==
           CancelRequested;
  }

  bool hasBegunToExitSince(int EarlierFlags) const {
    return flags() & ~EarlierFlags & ThreadExiting;
  }

  /// Makes a thread that has begun to exit go on as before. If a request to
  /// cancel began the exit, that request is pending again.
  void takeBackExit(int EarlierFlags);

  /// Unlinks, from both lists, the entries in the frames from the caller's up
  /// to the address Limit.
  void dropBelow(uintptr_t Limit);
};

inline Cleanups &ownCleanups() {
  return *reinterpret_cast<Cleanups *>(
      static_cast<char *>(__builtin_thread_pointer()) + cleanupsOffset());
}

/// Whether this glibc keeps the fields where ownCleanups expects them.
bool areCleanupsInPlace();

/// Calls Work. If a jump or the thread's exit abandons Work, this calls Rescue
/// before the frames are dropped. Rescue may itself jump out.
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
  // The fences keep the list right at every instruction, since a signal handler
  // may jump out at any of them.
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
