// Ranks follow only the edges from a dependency's parents, which are the newest
// held lock that was waited for, and any that were taken by a try since. The
// older held locks need no edge of their own, since they were ordered before
// that newest lock when the thread waited for it.
#include "lockorder/Ranks.h"

#include "lockorder/Dependencies.h"
#include "support/Vector.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace tmdb::lockorder {
namespace {
struct OldRank {
  uint64_t Rank;
  Lock *Of;
};
} // namespace

/// With more than this many, ranks rule out too little to be worth keeping.
static constexpr size_t MostBackEdges = 64;
/// The rank of the first lock, which leaves room on both sides.
static constexpr uint64_t MiddleRank = uint64_t{1} << 62;

static constinit Vector<const Dependency *> BackEdges;

void forgetBackEdges() { BackEdges.clear(); }

template <typename Visitor>
static void forEachParent(const Dependency &Of, Visitor Visit) {
  for (const HeldNode *Node = Of.First.Held; Node; Node = Node->Older) {
    if (Node->How != Acquisition::Unprobed)
      Visit(*Node->Held);
    if (Node->How == Acquisition::Waited)
      return;
  }
}

template <typename Visitor> static void forEachChild(Lock &Of, Visitor Visit) {
  for (HeldNode *Top = Of.HeldAs; Top; Top = Top->NextOfLock) {
    if (Top->How == Acquisition::Unprobed)
      continue;
    forEachNewer(*Top, [&](const HeldNode &Node) {
      if (&Node != Top && Node.How == Acquisition::Waited)
        return false;
      for (Dependency *Each = Node.FirstDependency; Each;
           Each = Each->NextOfNode)
        if (!Each->IsBackEdge)
          Visit(*Each->Wanted);
      return true;
    });
  }
}

static uint64_t highestParent(const Dependency &Of) {
  uint64_t Highest = 0;
  forEachParent(Of, [&](Lock &L) { Highest = std::max(Highest, L.Rank); });
  return Highest;
}

/// Raises the wanted lock to Rank, and then its descendants as far as needed,
/// visiting them in the order of their old ranks. If that would raise one of
/// New's parents, there is a cycle. It then restores the ranks and returns
/// false.
static bool raiseWanted(const Dependency &New, uint64_t Rank) {
  static constinit Vector<OldRank> Waiting, Raised;
  const uint64_t Visit = newVisit();
  const auto Raise = [&](Lock &L, uint64_t To) {
    if (L.Rank >= To)
      return;
    if (std::exchange(L.Visited, Visit) != Visit) {
      Raised.push({L.Rank, &L});
      Waiting.push(Raised.back());
      std::ranges::push_heap(Waiting, std::greater(), &OldRank::Rank);
    }
    L.Rank = To;
  };
  Waiting.clear();
  Raised.clear();
  Raise(*New.Wanted, Rank);
  while (!Waiting.empty() && highestParent(New) < Rank) {
    std::ranges::pop_heap(Waiting, std::greater(), &OldRank::Rank);
    Lock &Next = *Waiting.pop().Of;
    forEachChild(Next, [&](Lock &Child) { Raise(Child, Next.Rank + 1); });
  }
  if (highestParent(New) < Rank)
    return true;
  for (const OldRank &Each : Raised)
    Each.Of->Rank = Each.Rank;
  return false;
}

void rankDependency(Dependency &New) {
  New.IsBackEdge = BackEdges.size() > MostBackEdges;
  if (New.IsBackEdge)
    return;
  Lock &Wanted = *New.Wanted;
  if (!Wanted.Rank)
    Wanted.Rank = MiddleRank;
  // A parent that has no parents of its own can simply be lowered, which is
  // cheaper than raising the wanted lock and its descendants.
  forEachParent(New, [&](Lock &Parent) {
    if (!Parent.Rank || (!Parent.WantedBy && Parent.Rank >= Wanted.Rank))
      Parent.Rank = Wanted.Rank - 1;
  });
  New.IsBackEdge = !raiseWanted(New, highestParent(New) + 1);
  if (New.IsBackEdge)
    BackEdges.push(&New);
}

bool mayHaveCycles() { return !BackEdges.empty(); }

bool mayBeOnCycle(const Dependency &Of) {
  if (!mayHaveCycles())
    return false;
  if (BackEdges.size() > MostBackEdges)
    return true;
  // Find the lowest rank that a path from the wanted lock can reach. Only back
  // edges lead downwards. A cycle needs a parent at or above that rank.
  uint64_t Lowest = Of.Wanted->Rank;
  for (uint64_t Before = 0; Before != Lowest;) {
    Before = Lowest;
    for (const Dependency *Back : BackEdges)
      if (highestParent(*Back) >= Lowest)
        Lowest = std::min(Lowest, Back->Wanted->Rank);
  }
  return highestParent(Of) >= Lowest;
}

} // namespace tmdb::lockorder
