// Numbers the paths of calls that lead to the allocator.
#ifndef TMDB_RT_TOOLS_PROFILE_CALLPATHS_H
#define TMDB_RT_TOOLS_PROFILE_CALLPATHS_H

#include "tools/profile/Area.h"

namespace tmdb::profile {

struct CallPath {
  uint64_t ReturnAddresses[area::AllocationDepth];
};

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
