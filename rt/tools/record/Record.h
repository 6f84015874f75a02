// What the rest of the runtime calls of recording and replay.
#ifndef TMDB_RT_TOOLS_RECORD_RECORD_H
#define TMDB_RT_TOOLS_RECORD_RECORD_H

#include "tmdb/abi/Metadata.h"

namespace tmdb::record {

/// From the trace probes, unless the thread's mode is off.
void beforeAccess(const abi::Site &Source);
void afterAccess();

} // namespace tmdb::record

#endif
