// Remembers where each block of the heap was allocated.
#ifndef TMDB_RT_TOOLS_PROFILE_HEAP_H
#define TMDB_RT_TOOLS_PROFILE_HEAP_H

#include "core/Seam.h"
#include "tools/profile/CallPaths.h"

namespace tmdb::profile {

/// All zero if there is none.
struct HeapBlock {
  uintptr_t Begin = 0;
  size_t Size = 0;
  const CallPath *Path = nullptr;
};

/// Has no effect in a statically linked program.
void watchHeap(Tool Self);

HeapBlock findHeapBlock(uintptr_t Address);

} // namespace tmdb::profile

#endif
