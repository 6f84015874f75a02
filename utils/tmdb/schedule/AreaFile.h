// The file that carries plans to the runtime's scheduler, and results back.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_AREAFILE_H
#define TMDB_UTILS_TMDB_SCHEDULE_AREAFILE_H

#include "utils/tmdb/schedule/Plan.h"

#include "llvm/Support/Error.h"

namespace tmdb::schedule {

/// Also marks the result as not started. Fails if the plan is too large.
llvm::Error writePlan(int Descriptor, const Plan &Wanted,
                      area::ForkRequest Forks = {});
/// The program may have written anything there, or cut the file short.
llvm::Expected<Result> readResult(int Descriptor);

} // namespace tmdb::schedule

#endif
