// An area is a file through which the runtime talks to the command that started
// the program, such as `tmdb record`. The command prepares the file, and both
// sides map it. The layouts are in rt/include/tmdb/areas/.
#ifndef TMDB_RT_TOOLS_COMMON_SHAREDAREA_H
#define TMDB_RT_TOOLS_COMMON_SHAREDAREA_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb {

/// Maps the whole file. Only one process at a time can claim an area, so this
/// returns null if another has it, as in a program that the first one started.
/// Stops the program unless the file has at least LeastSize bytes, and begins
/// with Magic and then Version.
void *claimSharedArea(const char *Path, const char (&Magic)[8],
                      uint32_t Version, size_t LeastSize);

} // namespace tmdb

#endif
