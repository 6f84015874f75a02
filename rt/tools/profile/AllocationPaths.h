// Numbers the paths of calls that lead to the allocator, so that the table of
// heap blocks needs only a few bits to say where each block came from.
#ifndef TMDB_RT_TOOLS_PROFILE_ALLOCATIONPATHS_H
#define TMDB_RT_TOOLS_PROFILE_ALLOCATIONPATHS_H

#include "core/Seam.h"
#include "tools/profile/Area.h"

namespace tmdb::profile {

struct AllocationPath {
  /// The innermost first. Unused ones are 0.
  uint64_t ReturnAddresses[area::AllocationDepth];
};

inline constexpr unsigned PathNumberBits = 20;

/// Guards the list of paths.
inline constinit Mutex PathsMutex;

/// Call this once, before numberOfPath.
void prepareAllocationPaths();

/// The number of the path that led to the calling function, whose return
/// address is in the stack slot Slot. Returns 0 if the path is unknown.
uint32_t numberOfPath(const uint64_t *Slot);

/// Returns null for the number 0.
const AllocationPath *pathNumbered(uint32_t Number);

} // namespace tmdb::profile

#endif
