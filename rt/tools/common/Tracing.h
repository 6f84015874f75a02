// Wakes the trace probes, and says what they know of each thread.
#ifndef TMDB_RT_TOOLS_COMMON_TRACING_H
#define TMDB_RT_TOOLS_COMMON_TRACING_H

#include "tmdb/abi/TraceProbes.h"

#include <span>

namespace tmdb::trace {

/// Sets __tmdb_tracing and hooks the lock functions, once. A probe that finds
/// the flag set by a debugger calls it.
void wake();

/// Whether some code has probes.
bool hasProbes();

struct HeldLock {
  uintptr_t Address;
  /// Null if unknown.
  const abi::Site *TakenAt;
  bool IsShared;
  /// Which of the thread's waits for a lock took it, from 1; or 0 for a try.
  uint32_t Acquisition;
};

/// Those that the calling thread has taken since the probes woke, the oldest
/// first. A recursive one is listed each time.
std::span<const HeldLock> heldLocks();

} // namespace tmdb::trace

#endif
