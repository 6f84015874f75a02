// Finds the cycles that a dependency closes.
#ifndef TMDB_LOCKORDER_CYCLES_H
#define TMDB_LOCKORDER_CYCLES_H

#include "lockorder/State.h"

namespace tmdb::lockorder {

/// Under a GraphGuard: reports, for each lock that Latest holds, the shortest
/// cycle through it that `lock_cycles` asks for, and those of readers that it
/// holds up.
void reportCycles(const Dependency &New, const Witness &Latest);

} // namespace tmdb::lockorder

#endif
