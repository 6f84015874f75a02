// With -fplugin-arg-tmdb-trace, the compiler puts trace probes round the
// program's plain accesses and before its calls; see tmdb/abi/TraceProbes.h.
// Probes.cpp defines the functions that the probes call, and turns each call
// into one of the events below. Compiled code skips the probes until a tool
// calls `wake`. This header also has what the probes and hooks know of each
// thread: its latest line, and the locks that it holds.
#ifndef TMDB_RT_TOOLS_COMMON_PROBES_H
#define TMDB_RT_TOOLS_COMMON_PROBES_H

#include "core/Seam.h"
#include "support/Vector.h"
#include "tmdb/abi/TraceProbes.h"

#include <algorithm>

namespace tmdb::probes {

/// Turns the probes on, by setting __tmdb_tracing, and starts to number threads
/// and to list the locks that they hold. Later calls do nothing. A debugger can
/// only set the flag, so the probes call this themselves to do the rest.
void wake();

/// Whether any code with trace probes has been loaded.
bool hasProbes();

/// Where in the program a probe was called.
struct Probe {
  const abi::Site *Source;
  uintptr_t ReturnAddress;
  /// The address of the probe's own stack frame. It is lower for a deeper call,
  /// so it can be used to compare the depths of two probes.
  uintptr_t Frame;
};

// Unlike most events, those below also reach tools that are turned off.

/// Some code with probes has been loaded.
inline constinit Event<> ProbesLoaded;
/// Precedes an access, with its address, its size and its abi::AccessFlags. A
/// copy of memory sends this twice, for its source and then for its target.
inline constinit Event<const Probe &, uintptr_t, size_t, uint32_t> BeforeAccess;
/// Follows an access, once even for a copy. Tools hear it in the opposite order
/// to BeforeAccess.
inline constinit Event<> AfterAccess;
/// Precedes each call in the program's own code.
inline constinit Event<const Probe &> BeforeCall;
/// Precedes a call of a function in another file, which may have no probes. It
/// has the first argument that may point to shared memory, or 0, and says what
/// the function may touch.
inline constinit Event<const Probe &, uintptr_t, abi::Reach> BeforeLeaving;
/// Code with probes is about to call a function that may be hooked. The probe's
/// Source is null.
inline constinit Event<const Probe &> BeforeHookedCall;

/// OwnExchange is Weak during the BeforeAccess event of a weak
/// compare-and-exchange. The tool that controls the run may set it to Failing
/// then, to make the operation fail spuriously.
enum class Exchange : uint8_t { None, Weak, Failing };
inline constinit thread_local Exchange OwnExchange = Exchange::None;

struct HeldLock {
  uintptr_t Address;
  /// The line that took the lock, or null if that is unknown.
  const abi::Site *TakenAt;
  bool IsShared;
  /// The value that ThreadState::Acquisitions had when the lock was taken, or 0
  /// if a try took it.
  uint32_t Acquisition;
};

struct ThreadState {
  /// The site of the thread's latest probe on a line of the program's own code,
  /// as opposed to a library's header.
  const abi::Site *Latest;
  /// The locks that the thread has taken since `wake` and still holds, the
  /// oldest first. A recursive lock is listed once for each time it was taken.
  Vector<HeldLock> Held;
  /// The number of the thread's calls that lock, not counting tries, and
  /// including a call that is still blocked.
  uint32_t Acquisitions;
  /// Set by a tool that takes Held over when the thread ends, so that the hooks
  /// do not free its memory.
  bool OutlivesThread;
};

inline constinit thread_local ThreadState OwnState = {};

/// Removes the newest entry for the lock at Address. Returns whether there was
/// one.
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
