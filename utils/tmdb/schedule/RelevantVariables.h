// Picks, from all that a failing run did, the few accesses that explain it.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_RELEVANTVARIABLES_H
#define TMDB_UTILS_TMDB_SCHEDULE_RELEVANTVARIABLES_H

#include "utils/tmdb/schedule/Plan.h"

namespace tmdb::schedule {

/// Some bytes, and the accesses to them that matter.
struct RelevantVariable {
  uint64_t Address, Size;
  /// In their order. One without a number was still to come.
  std::vector<Event> Accesses;
};

/// A few, the likeliest first.
std::vector<RelevantVariable> findRelevantVariables(const Result &Got);

/// The last notification of the condition variable, or null.
const Event *lastWakeUp(const Evidence &Gathered,
                        const area::ExplainedWait &Wait);

} // namespace tmdb::schedule

#endif
