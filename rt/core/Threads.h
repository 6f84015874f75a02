// The descriptors of the threads that have used transactions.
#ifndef TMDB_RT_CORE_THREADS_H
#define TMDB_RT_CORE_THREADS_H

#include "core/ThreadNumbers.h"
#include "tmdb/abi/Descriptor.h"

namespace tmdb {

using namespace abi;

#ifdef TMDB_WITHOUT_DEBUGGING
inline constexpr bool HasDebugging = false;
#else
inline constexpr bool HasDebugging = true;
#endif

inline bool hasDescriptor() { return __tmdb_thread != nullptr; }
inline Thread &currentThread() {
  return *reinterpret_cast<Thread *>(__tmdb_thread);
}

/// Set with the descriptor. Asking the C library for it would take a call.
[[gnu::tls_model(
    "initial-exec")]] inline constinit thread_local const int *OwnErrno =
    nullptr;

/// Gives the calling thread a descriptor until it exits.
void attachThread();

/// Under ThreadsMutex.
void updateBeginHooks();

/// In the child of a fork. Returns whether there were any.
bool forgetOtherThreads(Thread &T);

/// A debugger that stops the thread anywhere sees the state change in order.
inline void setState(Thread &T, Status State) {
  if constexpr (HasDebugging) {
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    T.State = State;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
  }
}

// From markBusy to markIdle a signal handler's block counts as nested, and
// finds no checkpoint or its own frame below that; see checkNesting.

inline void markBusy(Thread &T) {
  T.Depth = 1;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

inline void markIdle(Thread &T) {
  T.Outermost.Resume.StackPointer = 0;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  T.Depth = 0;
}

/// Over all threads, live or not.
Counters totalCounts();

} // namespace tmdb

#endif
