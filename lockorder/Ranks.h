// Keeps the locks in a topological order, so that most new dependencies need no
// search for cycles. All of these need a GraphGuard.
#ifndef TMDB_LOCKORDER_RANKS_H
#define TMDB_LOCKORDER_RANKS_H

#include "lockorder/State.h"

namespace tmdb::lockorder {

/// Before it joins the graph: makes the ranks agree with it, or else marks it
/// as a back edge.
void rankDependency(Dependency &New);

/// False only if no cycle passes through it.
bool mayBeOnCycle(const Dependency &Of);
/// The same for the whole graph.
bool mayHaveCycles();

/// Before every dependency is ranked again.
void forgetBackEdges();

} // namespace tmdb::lockorder

#endif
