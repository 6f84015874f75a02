// Writes a profile as text for a terminal, or as a timeline for Perfetto.
#ifndef TMDB_UTILS_TMDB_PROFILE_REPORTS_H
#define TMDB_UTILS_TMDB_PROFILE_REPORTS_H

#include "utils/tmdb/profile/Profile.h"

#include "llvm/Support/raw_ostream.h"

namespace tmdb::profile {

void writeSummary(llvm::raw_ostream &Out, const Profile &Run);
/// Writes the timeline in the trace-event format, for `tmdb report --trace`.
void writePerfettoTimeline(llvm::raw_ostream &Out, const Profile &Run);

} // namespace tmdb::profile

#endif
