// Remembers where each heap block was allocated, so that a conflict over heap
// memory can be reported by the line that allocated it.
#ifndef TMDB_RT_TOOLS_PROFILE_HEAP_H
#define TMDB_RT_TOOLS_PROFILE_HEAP_H

#include "core/Seam.h"
#include "tools/profile/AllocationPaths.h"

namespace tmdb::profile {

/// A block of the heap. All fields are zero for memory that is in no known one.
struct HeapBlock {
  uintptr_t Begin = 0;
  size_t Size = 0;
  const AllocationPath *Path = nullptr;
};

/// Hooks the allocator. This has no effect in a statically linked program.
void watchHeap(Tool Self);

/// The heap block that contains the address.
HeapBlock findHeapBlock(uintptr_t Address);

} // namespace tmdb::profile

#endif
