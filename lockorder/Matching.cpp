// A bipartite matching, by augmenting paths that are found breadth first.
#include "lockorder/Matching.h"

#include "support/Vector.h"

#include <algorithm>

namespace tmdb::lockorder {
namespace {
/// A step of an augmenting path. Edge would give up its thread, so that the
/// edge at index From of the queue can take the witness Offer.
struct Displaced {
  size_t Edge;
  size_t From;
  const Witness *Offer;
};
} // namespace

static constinit Vector<const Witness *> Chosen;

/// Finds a thread for the edge New, moving other edges to other threads if need
/// be.
static bool assign(std::span<const Dependency *const> Edges, size_t New,
                   bool IsFirstFixed) {
  static constinit Vector<Displaced> Queue;
  Queue.clear();
  Queue.push({New, 0, nullptr});
  for (size_t At = 0; At != Queue.size(); ++At)
    for (const Witness *Offer = &Edges[Queue[At].Edge]->First; Offer;
         Offer = Offer->Next) {
      const auto *Rival = std::ranges::find_if(Chosen, [&](const Witness *Has) {
        return Has && Has->Thread && Has->Thread == Offer->Thread;
      });
      if (Rival == Chosen.end()) {
        for (; Offer; Offer = Queue[At].Offer, At = Queue[At].From)
          Chosen[Queue[At].Edge] = Offer;
        return true;
      }
      const size_t Edge = Rival - Chosen.begin();
      if ((Edge || !IsFirstFixed) &&
          std::ranges::find(Queue, Edge, &Displaced::Edge) == Queue.end())
        Queue.push({Edge, At, Offer});
    }
  return false;
}

Matching matchThreads(std::span<const Dependency *const> Edges,
                      const Witness *First) {
  Chosen.clear();
  Chosen.push(First ? First : &Edges[0]->First);
  bool AreDistinct = true;
  for (size_t I = 1; I != Edges.size(); ++I) {
    Chosen.push(nullptr);
    AreDistinct = AreDistinct && assign(Edges, I, First);
    if (!AreDistinct)
      Chosen[I] = &Edges[I]->First;
  }
  return {Chosen, AreDistinct};
}

} // namespace tmdb::lockorder
