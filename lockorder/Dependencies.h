// The order graph, which records which locks were waited for while which others
// were held. Each edge is a Dependency, and is identified by a hash of its held
// locks and its wanted lock. A thread keeps the hashes that it has seen, so it
// takes the GraphGuard only for an edge that is new to it.
#ifndef TMDB_LOCKORDER_DEPENDENCIES_H
#define TMDB_LOCKORDER_DEPENDENCIES_H

#include "lockorder/Threads.h"

namespace tmdb::lockorder {

inline uint64_t dependencyKey(uint64_t HeldKey, const Lock &Wanted,
                              bool IsShared) {
  return scramble(HeldKey ^ scramble(~(2 * Wanted.Number + IsShared)));
}

/// A wait by a thread that holds nothing matters only if it is a writer's, and
/// the lock makes readers queue behind it.
inline bool makesDependency(const ThreadState &T, const Lock &Wanted,
                            bool IsShared) {
  return T.Newest || (Wanted.PrefersWriters && !IsShared);
}

inline bool isNewDependency(const ThreadState &T, const Lock &Wanted,
                            bool IsShared) {
  return makesDependency(T, Wanted, IsShared) &&
         !T.Known.find(dependencyKey(T.HeldKey, Wanted, IsShared));
}

[[gnu::cold]] void addDependency(ThreadState &T, Lock &Wanted, bool IsShared,
                                 const Origin &At);

/// Call this before a thread waits for a lock. It orders Wanted after the locks
/// that T holds, and reports any cycle that this closes.
inline void orderAfterHeld(ThreadState &T, Lock &Wanted, bool IsShared,
                           const Origin &At) {
  if (isNewDependency(T, Wanted, IsShared)) [[unlikely]]
    addDependency(T, Wanted, IsShared, At);
}

/// As orderAfterHeld, but as if First and all newer holdings had been released.
void orderAfterOlder(ThreadState &T, Holding &First, Lock &Wanted,
                     bool IsShared, const Origin &At);

// The rest needs a GraphGuard.

void declareOrder(Lock &First, Lock &Second, const Origin &At);

/// Keeps the record of a dead lock until the next sweep. Dependencies still
/// refer to it, and it may be the gate that keeps two of them apart.
void keepUntilSweep(Lock &L);

/// A number for a new traversal of the graph. It differs from the Visited field
/// of every lock and node.
uint64_t newVisit();

/// Visits Top and every node whose set of locks includes Top. Visit returns
/// whether to go on to the nodes that are newer than the one it was given.
template <typename Visitor> void forEachNewer(HeldNode &Top, Visitor Visit) {
  for (HeldNode *Node = &Top;;) {
    if (Visit(*Node) && Node->FirstNewer) {
      Node = Node->FirstNewer;
      continue;
    }
    while (Node != &Top && !Node->NextSibling)
      Node = Node->Older;
    if (Node == &Top)
      return;
    Node = Node->NextSibling;
  }
}

} // namespace tmdb::lockorder

#endif
