// A profile for a terminal, and for a trace viewer.
#ifndef TMDB_UTILS_TMDB_PROFILE_REPORTS_H
#define TMDB_UTILS_TMDB_PROFILE_REPORTS_H

#include "utils/tmdb/profile/Profile.h"

#include "llvm/Support/raw_ostream.h"

namespace tmdb::profile {

void writeSummary(llvm::raw_ostream &Out, const Profile &Run);
/// In the trace-event format.
void writePerfettoTimeline(llvm::raw_ostream &Out, const Profile &Run);

} // namespace tmdb::profile

#endif
