// Picks, from all that a failing run did, the few accesses that explain it.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_RELEVANTVARIABLES_H
#define TMDB_UTILS_TMDB_SCHEDULE_RELEVANTVARIABLES_H

#include "utils/tmdb/schedule/Plan.h"

namespace tmdb::schedule {

/// Some bytes, and the accesses to them that matter.
struct RelevantVariable {
  uint64_t Address, Size;
  /// In the order in which they happened. One whose number is 0 had yet to
  /// happen when the run failed.
  std::vector<Event> Accesses;
};

/// Returns a few variables, beginning with the likeliest cause of the failure.
std::vector<RelevantVariable> findRelevantVariables(const Result &Got);

/// The last notification of the condition variable that Wait is for, or null.
const Event *lastWakeUp(const Evidence &Gathered,
                        const area::ExplainedWait &Wait);

} // namespace tmdb::schedule

#endif
