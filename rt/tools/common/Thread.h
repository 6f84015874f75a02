// What the probes and hooks keep for each thread.
#ifndef TMDB_RT_TOOLS_COMMON_THREAD_H
#define TMDB_RT_TOOLS_COMMON_THREAD_H

#include "support/Vector.h"
#include "tools/common/Tracing.h"

#include <algorithm>

namespace tmdb::trace {

struct ThreadTrace {
  /// The latest probe on a line of the program's own.
  const abi::Site *Latest;
  Vector<HeldLock> Held;
  /// How many of its calls have waited for a lock, or may yet.
  uint32_t Acquisitions;
};

inline constinit thread_local ThreadTrace OwnTrace = {};

/// Removes the newest hold of a lock. Returns whether there was one.
inline bool forgetHold(Vector<HeldLock> &Held, uintptr_t Address) {
  for (HeldLock *Each = Held.end(); Each != Held.begin();)
    if ((--Each)->Address == Address) {
      std::copy(Each + 1, Held.end(), Each);
      Held.pop();
      return true;
    }
  return false;
}

void hookLocks();

} // namespace tmdb::trace

#endif
