// Joins profiles, and keeps the result small.
#ifndef TMDB_UTILS_TMDB_PROFILE_MERGE_H
#define TMDB_UTILS_TMDB_PROFILE_MERGE_H

#include "utils/tmdb/profile/Profile.h"

namespace tmdb::profile {

/// Adds the profile of one or more processes to Whole. Afterwards each thing is
/// listed once, the most important first, and each list is within its limit.
void merge(Profile &Whole, Profile Part);

/// Copies the lines round the profile's places from the source files.
void addSources(Profile &Run);

} // namespace tmdb::profile

#endif
