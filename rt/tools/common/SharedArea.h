// A file that a tool has prepared, and shares with one process at a time.
#ifndef TMDB_RT_TOOLS_COMMON_SHAREDAREA_H
#define TMDB_RT_TOOLS_COMMON_SHAREDAREA_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb {

/// Maps all of it, or returns null if another process has it. Stops the program
/// unless it begins with Magic and then Version.
void *claimSharedArea(const char *Path, const char (&Magic)[8],
                      uint32_t Version, size_t LeastSize);

} // namespace tmdb

#endif
