// What the checker does before and after each operation on a lock, whether a
// probe, a hook or an annotation has reported it.
#ifndef TMDB_LOCKORDER_OPERATIONS_H
#define TMDB_LOCKORDER_OPERATIONS_H

#include "core/Seam.h"
#include "lockorder/Threads.h"

namespace tmdb::lockorder {

/// One operation, as the program called it.
struct Call {
  LockOperation Operation;
  uintptr_t Object;
  /// The mutex of a condition wait.
  uintptr_t Second;
  Origin At;
  /// The annotation of a home-made lock says that its owner may take it again.
  bool IsRecursive = false;
};

/// A block that can be undone only tries its locks, and releases them later
/// than its code says. So the checker ignores the probes there, and lets the
/// hooks report the calls as they really happen.
inline bool isInRevocableBlock() {
  return inTransaction() && !isIrrevocable(*ownThread());
}

template <LockAction Does, bool IsUnprobed = false>
inline constexpr LockOperation OnMutex = {Does, LockKind::Mutex,
                                          Patience::Forever, IsUnprobed};

inline bool isSame(LockOperation One, LockOperation Other) {
  return std::bit_cast<uint32_t>(One) == std::bit_cast<uint32_t>(Other);
}

/// What the two probes around an operation do when FastPaths.cpp cannot handle
/// it.
void beforeProbedCall(LockOperation Operation, const void *Object,
                      const void *Second, const Site *Site,
                      uintptr_t ReturnAddress, uintptr_t FramePointer);
void afterProbedCall(LockOperation Operation, const void *Object,
                     const void *Second, const Site *Site, bool Success);

void beforeCall(ThreadState &T, const Call &Made);
void afterCall(ThreadState &T, const Call &Made, bool Success);

/// Installs the hooks that report the C library's calls from code without
/// probes.
void listenToCalls(Tool Self);

/// Marks the lock as seen by probes. If it has no name, it gets that of the
/// thread's latest Mention of it.
void noteProbed(ThreadState &T, Lock &L);

/// Makes a report unless T holds the lock, or may have taken it in code that
/// the checker does not see.
void checkHeld(ThreadState &T, Lock &L, const Origin &At);

} // namespace tmdb::lockorder

#endif
