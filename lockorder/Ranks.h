// Keeps the locks in a topological order, so that most new dependencies need no
// search for cycles. A lock's *rank* is its place in that order. A dependency
// that no order can satisfy closes a cycle, and is called a *back edge*. All
// these functions need a GraphGuard.
#ifndef TMDB_LOCKORDER_RANKS_H
#define TMDB_LOCKORDER_RANKS_H

#include "lockorder/State.h"

namespace tmdb::lockorder {

/// Call this before New joins the graph. It changes the ranks to agree with
/// New, or else marks New as a back edge.
void rankDependency(Dependency &New);

/// Returns false only if no cycle passes through the dependency.
bool mayBeOnCycle(const Dependency &Of);
/// The same for the whole graph.
bool mayHaveCycles();

/// For a sweep, which goes on to rank every dependency again.
void forgetBackEdges();

} // namespace tmdb::lockorder

#endif
