// In a replay an attempt may come to a word later than it did, after another
// has written it. These keep what was overwritten, so that it reads what it
// read.
#ifndef TMDB_RT_TOOLS_RECORD_VERSIONS_H
#define TMDB_RT_TOOLS_RECORD_VERSIONS_H

#include "core/Seam.h"

namespace tmdb::record {

/// The options' algorithm, changed so that it never conflicts.
Algorithm algorithmOfVersions();

/// What it makes of the thread's next attempt.
inline constinit thread_local bool BeginsInHardware = false;

} // namespace tmdb::record

#endif
