// The lock-order checker. It follows the locks that each thread takes, and
// reports orders that could deadlock, real deadlocks, and misuse of a lock.
// docs/internals/lock-checker.md has the rules and the terms.
//
// - Checker.cpp turns the checker on when the first file with probes is loaded.
// - Operations arrive from the compiler's probes (FastPaths.cpp, Probes.cpp,
//   Initializers.cpp), from hooks on the C library (Unprobed.cpp), and from
//   <tmdb/locks.h> (Annotations.cpp). Operations.cpp handles the general case.
// - Each operation finds its lock's record (Locks.h), and updates the calling
//   thread's list of held locks and its wait (Threads.h, Bookkeeping.h).
// - Before a thread waits for a lock, Dependencies.h adds an edge to the order
//   graph if that is new. Ranks.h tells cheaply whether the edge may close a
//   cycle, and Cycles.h then searches for one.
// - Deadlocks.h and Hangs.h notice threads that are stuck now.
// - Report.h prints what was found. Printing.h prints the views of views/.
//
// The records are defined in tmdb/debug/LockState.h, because a debugger reads
// them too. This header has their root, and the global mutex (GraphGuard) that
// protects all but what each thread writes about itself.
#ifndef TMDB_LOCKORDER_STATE_H
#define TMDB_LOCKORDER_STATE_H

#include "support/System.h"
#include "tmdb/debug/LockState.h"

#include <type_traits>

extern "C" [[gnu::visibility("default")]] tmdb::abi::LockRoot __tmdb_locks;

namespace tmdb::lockorder {

using namespace abi;

/// For fields that other threads read or write without a GraphGuard. Acquire
/// and release: whoever sees a pointer or a count sees what preceded it.
template <typename Type> Type load(const Type &Field) {
  return atomically(Field).load(Acquire);
}
template <typename Type>
void store(Type &Field, std::type_identity_t<Type> Value) {
  atomically(Field).store(Value, Release);
}

inline bool isEnabled() { return load(__tmdb_locks.IsEnabled); }

inline constinit thread_local bool HasGraphGuard = false;

/// Whether the checker should follow what the calling thread does. It ignores
/// the calls that it makes itself.
inline bool isWatching() { return isEnabled() && !HasGraphGuard; }

/// Holds the checker's global mutex. While a thread has a guard, the checker
/// ignores what that thread does, errno is preserved, and the thread cannot be
/// cancelled. Guards may nest.
class GraphGuard : NonCopyable {
public:
  GraphGuard();
  ~GraphGuard();

private:
  OwnCalls Unrecorded;
  int SavedCancelState = 0;
  bool IsOutermost;
};

} // namespace tmdb::lockorder

#endif
