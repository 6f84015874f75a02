// Keeps the latest accesses to the memory that is being watched.
#ifndef TMDB_RT_TOOLS_HISTORY_HISTORY_H
#define TMDB_RT_TOOLS_HISTORY_HISTORY_H

#include "tmdb/abi/TraceProbes.h"

namespace tmdb::history {

/// From the probes, after the scheduler has let the thread go on. Source is the
/// program's own line if one is known, and may be null.
void beforeAccess(uintptr_t Address, size_t Size, uint32_t Flags,
                  const abi::Site *Source);
void afterAccess();

bool isWatching();

/// On standard error, once, and only if the options name globals.
void print();

} // namespace tmdb::history

#endif
