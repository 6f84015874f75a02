// The file that carries plans to the runtime's scheduler, and results back.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_AREAFILE_H
#define TMDB_UTILS_TMDB_SCHEDULE_AREAFILE_H

#include "utils/tmdb/schedule/Plan.h"

#include "llvm/Support/Error.h"

namespace tmdb::schedule {

/// Also resets the result to NotStarted. Fails if the plan is too large.
llvm::Error writePlan(int Descriptor, const Plan &Wanted,
                      area::ForkRequest Forks = {});
/// The program may have written anything in the file, or cut it short. So this
/// checks the enumerators and indices in the result, except for the offsets of
/// an ExplainedWait, and fails if one is invalid.
llvm::Expected<Result> readResult(int Descriptor);

} // namespace tmdb::schedule

#endif
