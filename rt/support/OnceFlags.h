// The states of the flags of pthread_once and of libc++'s call_once.
// ThreadSanitizer replaces pthread_once with a version whose states differ from
// glibc's, so the functions here answer for whichever one the program uses.
#ifndef TMDB_RT_SUPPORT_ONCEFLAGS_H
#define TMDB_RT_SUPPORT_ONCEFLAGS_H

#include "platform/Glibc.h"
#include "support/Sanitizers.h"

namespace tmdb::once {

/// As libc++'s <mutex> has them.
inline constexpr unsigned long LibcxxUnset = 0, LibcxxDone = ~0UL;

inline constexpr pthread_once_t DoneUnderTsan = 1, RunningUnderTsan = 1 << 16;

/// What a pthread_once_t holds once its initializer has returned.
inline pthread_once_t doneValue() {
  return hasThreadSanitizer() ? DoneUnderTsan : glibc::OnceIsDone;
}

// Acquire, in both: as in pthread_once, a thread that finds the initializer
// finished also sees what it wrote.

inline bool isDone(const pthread_once_t &Flag) {
  return atomically(Flag).load(Acquire) == doneValue();
}

inline bool isRunning(const pthread_once_t &Flag) {
  return hasThreadSanitizer()
             ? atomically(Flag).load(Acquire) & RunningUnderTsan
             : glibc::isRunning(Flag);
}

} // namespace tmdb::once

#endif
