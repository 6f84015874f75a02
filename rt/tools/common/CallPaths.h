// Lets a debugger show an access in a library at the program's own line.
#ifndef TMDB_RT_TOOLS_COMMON_CALLPATHS_H
#define TMDB_RT_TOOLS_COMMON_CALLPATHS_H

#include "core/Seam.h"

namespace tmdb {

/// For the access that the calling thread's attempt is making. That is Source
/// if it is in the program's own code, and otherwise a tagged CallPath, which
/// must not be followed as a Site.
const Site *withCallers(const Thread &T, const Site *Source);
/// The site that withCallers was given.
const Site *withoutCallers(const Site *Source);

} // namespace tmdb

#endif
