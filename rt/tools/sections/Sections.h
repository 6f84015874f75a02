// Records the accesses in critical sections and blocks, for `tmunit trace`.
#ifndef TMDB_RT_TOOLS_SECTIONS_SECTIONS_H
#define TMDB_RT_TOOLS_SECTIONS_SECTIONS_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb::sections {

/// Changes only while the process has one thread.
inline constinit bool IsOn = false;

// The rest are only for when it is on.

/// Some code has probes, so locks make sections too.
void noteProbes();
void noteAccess(uintptr_t Address, size_t Size, uint32_t Flags);
/// The thread's list of held locks has changed.
void noteLocks();

} // namespace tmdb::sections

#endif
