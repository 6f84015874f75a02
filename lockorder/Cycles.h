// Finds the cycles that a dependency closes.
#ifndef TMDB_LOCKORDER_CYCLES_H
#define TMDB_LOCKORDER_CYCLES_H

#include "lockorder/State.h"

namespace tmdb::lockorder {

/// Needs a GraphGuard. For each lock that Latest holds, reports the shortest
/// cycle through that lock and New, among the cycles that `lock_cycles` asks
/// for. If New is a writer, also reports the cycles of readers that can block
/// only because they queue behind that writer.
void reportCycles(const Dependency &New, const Witness &Latest);

} // namespace tmdb::lockorder

#endif
