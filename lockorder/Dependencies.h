// The order graph: which locks were waited for while which others were held.
#ifndef TMDB_LOCKORDER_DEPENDENCIES_H
#define TMDB_LOCKORDER_DEPENDENCIES_H

#include "lockorder/Threads.h"

namespace tmdb::lockorder {

inline uint64_t dependencyKey(uint64_t HeldKey, const Lock &Wanted,
                              bool IsShared) {
  return scramble(HeldKey ^ scramble(~(2 * Wanted.Number + IsShared)));
}

/// A wait with nothing held matters only if it holds readers up.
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

/// Before a thread waits for a lock. Reports any cycle that this closes.
/// What the thread has done before needs no global lock.
inline void orderAfterHeld(ThreadState &T, Lock &Wanted, bool IsShared,
                           const Origin &At) {
  if (isNewDependency(T, Wanted, IsShared)) [[unlikely]]
    addDependency(T, Wanted, IsShared, At);
}

/// The same, as if First and all newer holdings had been released.
void orderAfterOlder(ThreadState &T, Holding &First, Lock &Wanted,
                     bool IsShared, const Origin &At);

// The rest needs a GraphGuard.

void declareOrder(Lock &First, Lock &Second, const Origin &At);

/// A dead lock stays in the graph, where it may be a gate, until a sweep.
void buryLock(Lock &L);

/// Differs from what any lock's or node's Visited holds.
uint64_t newVisit();

/// Visits Top and the nodes that lead to it. Visit returns whether to go on to
/// the nodes newer than the one it was given.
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
