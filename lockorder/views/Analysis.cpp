// Derives a snapshot's groups, its linear order of locks and its history.
#include "lockorder/views/LockSnapshot.h"

#include "support/HashTable.h"

#include <algorithm>

namespace tmdb::views {

bool LockSnapshot::isListed(Index Which) const {
  const Lock &Each = Locks[Which];
  return (Each.IsProbed && Each.Kind != abi::LockKind::Transactions) ||
         hasEdges(Which) || !HoldsOf[Which].empty() ||
         !WaitersOf[Which].empty();
}

static void findNamesakes(LockSnapshot &Snapshot) {
  // Only hashes are compared. If two different names collide, both are shown
  // with a number that they do not need, which is harmless.
  IndexMap FirstWithHash;
  for (Index At = 0; At != Snapshot.Locks.size(); ++At) {
    Index &First =
        FirstWithHash[extendHash(0, Snapshot.text(Snapshot.Locks[At].Name))];
    if (First == None)
      First = At;
    else
      Snapshot.Locks[First].HasNamesake = Snapshot.Locks[At].HasNamesake = true;
  }
}

static void groupEdges(LockSnapshot &Snapshot, Groups &Into,
                       Index LockSnapshot::Edge::*Lock) {
  Into.build(Snapshot.Locks.size(), Snapshot.Edges.size(),
             [&](Index Edge) { return Snapshot.Edges[Edge].*Lock; });
}

/// Sorts the edges by one of their two locks. The sort is stable.
static void sortEdges(LockSnapshot &Snapshot, Index LockSnapshot::Edge::*Lock) {
  Groups ByLock;
  groupEdges(Snapshot, ByLock, Lock);
  Array<LockSnapshot::Edge> Sorted;
  for (Index At = 0; At != ByLock.size(); ++At)
    for (const Index Edge : ByLock[At])
      Sorted.push(Snapshot.Edges[Edge]);
  Snapshot.Edges.swap(Sorted);
}

/// The first pass of Kosaraju's algorithm. Lists the locks in the order in
/// which a depth-first search along the edges to parents finishes with them.
static void searchParents(const LockSnapshot &Snapshot,
                          Array<Index> &Finished) {
  Array<Index> ParentsDone(Snapshot.Locks.size(), None), Path;
  const auto Enter = [&](Index Lock) {
    if (ParentsDone[Lock] == None) {
      ParentsDone[Lock] = 0;
      Path.push(Lock);
    }
  };
  for (Index Start = 0; Start != Snapshot.Locks.size(); ++Start)
    for (Enter(Start); !Path.empty();) {
      const std::span<const Index> Edges =
          Snapshot.EdgesFromParents[Path.back()];
      Index &Done = ParentsDone[Path.back()];
      if (Done == Edges.size())
        Finished.push(Path.pop());
      else
        Enter(Snapshot.Edges[Edges[Done++]].Parent);
    }
}

/// Groups the locks into strongly connected components, by Kosaraju's
/// algorithm. That finds children before parents, so the numbering is reversed
/// at the end.
static void orderLocks(LockSnapshot &Snapshot) {
  Array<Index> Finished, Pending;
  searchParents(Snapshot, Finished);
  Index Count = 0;
  const auto AddToGroup = [&](Index Lock) {
    if (Snapshot.Locks[Lock].Position == None) {
      Snapshot.Locks[Lock].Position = Count;
      Pending.push(Lock);
    }
  };
  while (!Finished.empty()) {
    AddToGroup(Finished.pop());
    if (Pending.empty())
      continue;
    while (!Pending.empty())
      for (const Index Edge : Snapshot.EdgesToChildren[Pending.pop()])
        AddToGroup(Snapshot.Edges[Edge].Child);
    ++Count;
  }
  for (LockSnapshot::Lock &Lock : Snapshot.Locks)
    Lock.Position = Count - 1 - Lock.Position;
  Snapshot.Order.build(Count, Snapshot.Locks.size(), [&](Index Lock) {
    return Snapshot.Locks[Lock].Position;
  });
}

static void mergeLogs(LockSnapshot &Snapshot) {
  for (Index At = 0; At != Snapshot.Events.size(); ++At)
    Snapshot.History.push(At);
  std::ranges::sort(Snapshot.History, {}, [&](Index At) {
    return std::pair(Snapshot.Events[At].Time, At);
  });
}

void analyze(LockSnapshot &Snapshot) {
  findNamesakes(Snapshot);
  Snapshot.HoldsOf.build(Snapshot.Locks.size(), Snapshot.Holds.size(),
                         [&](Index Hold) { return Snapshot.Holds[Hold].Lock; });
  Snapshot.WaitersOf.build(
      Snapshot.Locks.size(), Snapshot.Threads.size(),
      [&](Index Thread) { return Snapshot.Threads[Thread].Wanted; });
  sortEdges(Snapshot, &LockSnapshot::Edge::Child);
  sortEdges(Snapshot, &LockSnapshot::Edge::Parent);
  groupEdges(Snapshot, Snapshot.EdgesFromParents, &LockSnapshot::Edge::Child);
  groupEdges(Snapshot, Snapshot.EdgesToChildren, &LockSnapshot::Edge::Parent);
  orderLocks(Snapshot);
  mergeLogs(Snapshot);
}

} // namespace tmdb::views
