// What the checker does around each operation, however it came to see it.
#ifndef TMDB_LOCKORDER_OPERATIONS_H
#define TMDB_LOCKORDER_OPERATIONS_H

#include "core/Seam.h"
#include "lockorder/Threads.h"

namespace tmdb::lockorder {

struct Call {
  LockOperation Operation;
  uintptr_t Object;
  /// The mutex of a condition wait.
  uintptr_t Second;
  Origin At;
  /// For a home-made lock.
  bool IsRecursive = false;
};

/// Such a block only tries its locks, and releases them later than its code
/// says. The hooks see those calls as they really happen.
inline bool isInRevocableBlock() {
  return inTransaction() && !isIrrevocable(*ownThread());
}

template <LockAction Does, bool IsUnprobed = false>
inline constexpr LockOperation OnMutex = {Does, LockKind::Mutex,
                                          Patience::Forever, IsUnprobed};

inline bool isSame(LockOperation One, LockOperation Other) {
  return std::bit_cast<uint32_t>(One) == std::bit_cast<uint32_t>(Other);
}

/// The general way of the two probes around an operation.
void beforeProbedCall(LockOperation Operation, const void *Object,
                      const void *Second, const Site *Site,
                      uintptr_t ReturnAddress, uintptr_t FramePointer);
void afterProbedCall(LockOperation Operation, const void *Object,
                     const void *Second, const Site *Site, bool Success);

void beforeCall(ThreadState &T, const Call &Made);
void afterCall(ThreadState &T, const Call &Made, bool Success);

/// Does the same around the C library's calls from code without probes.
void listenToCalls(Tool Self);

/// Marks the lock as seen by probes, and names it after a mention if need be.
void noteProbed(ThreadState &T, Lock &L);

/// Reports unless T holds the lock, or may do so unseen.
void checkHeld(ThreadState &T, Lock &L, const Origin &At);

} // namespace tmdb::lockorder

#endif
