// Times every wait, and finds the block that caused it.
#ifndef TMDB_RT_TOOLS_PROFILE_WAITS_H
#define TMDB_RT_TOOLS_PROFILE_WAITS_H

#include "core/Seam.h"

namespace tmdb::profile {

/// Adds the tool's handlers for the events of waits.
void watchWaits(Tool Self);

} // namespace tmdb::profile

#endif
