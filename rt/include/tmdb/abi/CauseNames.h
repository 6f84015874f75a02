// The names of the causes of aborts, for statistics and profiles.
#ifndef TMDB_ABI_CAUSENAMES_H
#define TMDB_ABI_CAUSENAMES_H

#include "tmdb/abi/Outcomes.h"

namespace tmdb::abi {

/// Indexed by AbortCause. A profile has an underscore in place of each dot.
inline constexpr const char *CauseNames[] = {"reads_invalid",
                                             "writes_invalid",
                                             "timeout",
                                             "by_other",
                                             "out_of_memory",
                                             "irrevocable",
                                             "exclusive",
                                             "retry",
                                             "requested",
                                             "emulated_htm.conflict",
                                             "emulated_htm.capacity"};
static_assert(sizeof(CauseNames) == RetriedCauseCount * sizeof(char *));

} // namespace tmdb::abi

#endif
