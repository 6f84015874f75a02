// The STM algorithm of a replay. An attempt may come to a word later than it
// did in the recording, after another attempt has written the word. This
// algorithm keeps the overwritten values, so that each read returns the value
// as of the attempt's recorded snapshot.
#ifndef TMDB_RT_TOOLS_RECORD_VERSIONS_H
#define TMDB_RT_TOOLS_RECORD_VERSIONS_H

#include "core/Seam.h"

namespace tmdb::record {

/// The options' algorithm, changed so that it never conflicts.
Algorithm algorithmOfVersions();

/// Whether that algorithm marks the thread's next attempt as running in
/// emulated hardware.
inline constinit thread_local bool BeginsInHardware = false;

} // namespace tmdb::record

#endif
