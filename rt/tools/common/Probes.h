// What the trace probes tell the tools, and what is known of each thread.
#ifndef TMDB_RT_TOOLS_COMMON_PROBES_H
#define TMDB_RT_TOOLS_COMMON_PROBES_H

#include "core/Seam.h"
#include "support/Vector.h"
#include "tmdb/abi/TraceProbes.h"

#include <algorithm>

namespace tmdb::probes {

/// Sets __tmdb_tracing and starts to list held locks, once. A probe that finds
/// the flag set by a debugger calls it.
void wake();

/// Whether some code has probes.
bool hasProbes();

struct Probe {
  const abi::Site *Source;
  uintptr_t ReturnAddress;
  /// Lower in a deeper call.
  uintptr_t Frame;
};

// Tools that are off hear these too.

/// Some code with probes has been loaded.
inline constinit Event<> ProbesLoaded;
/// With the address, size and flags. A copy has two before its one AfterAccess,
/// which tools hear in the opposite order.
inline constinit Event<const Probe &, uintptr_t, size_t, uint32_t> BeforeAccess;
inline constinit Event<> AfterAccess;
inline constinit Event<const Probe &> BeforeCall;
/// The callee may have no probes. With the argument that __tmdb_trace_leave
/// has.
inline constinit Event<const Probe &, uintptr_t, abi::Reach> BeforeLeaving;
/// Code with probes is about to call a hooked function. It has no source.
inline constinit Event<const Probe &> BeforeHookedCall;

/// It is Weak during the BeforeAccess of a weak compare-and-exchange, where the
/// tool that has control may make it Failing.
enum class Exchange : uint8_t { None, Weak, Failing };
inline constinit thread_local Exchange OwnExchange = Exchange::None;

struct HeldLock {
  uintptr_t Address;
  /// Null if unknown.
  const abi::Site *TakenAt;
  bool IsShared;
  /// Which of the thread's waits for a lock took it, from 1; or 0 for a try.
  uint32_t Acquisition;
};

struct ThreadState {
  /// The latest probe on a line of the program's own.
  const abi::Site *Latest;
  /// Those taken since the probes woke, the oldest first. A recursive one is
  /// listed each time.
  Vector<HeldLock> Held;
  /// How many of its calls have waited for a lock, or may yet.
  uint32_t Acquisitions;
  /// A tool will take the list over when the thread ends.
  bool OutlivesThread;
};

inline constinit thread_local ThreadState OwnState = {};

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

} // namespace tmdb::probes

#endif
