// Remembers where each block of the heap was allocated.
#ifndef TMDB_RT_TOOLS_PROFILE_HEAP_H
#define TMDB_RT_TOOLS_PROFILE_HEAP_H

#include "core/Seam.h"
#include "tools/profile/Area.h"

namespace tmdb::profile {

struct CallPath {
  uint64_t ReturnAddresses[area::AllocationDepth];
};

/// All zero if there is none.
struct HeapBlock {
  uintptr_t Begin = 0;
  size_t Size = 0;
  const CallPath *Path = nullptr;
};

/// Has no effect in a statically linked program.
void watchHeap(Tool Self);

HeapBlock findHeapBlock(uintptr_t Address);

// CallPaths.cpp numbers the paths of calls that lead to the allocator.

inline constexpr unsigned PathNumberBits = 20;

/// Guards the list of paths.
inline constinit Mutex HeapMutex;

void prepareCallPaths();

/// Slot is where the caller's return address lies on the stack. Returns 0 if
/// the path is unknown.
uint32_t numberOfPath(const uint64_t *Slot);

/// Null for 0.
const CallPath *pathNumbered(uint32_t Number);

} // namespace tmdb::profile

#endif
