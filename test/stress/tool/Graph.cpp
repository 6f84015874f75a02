// A topological sort, and the search for a cycle in what it leaves.
#include "Graph.h"

#include <algorithm>

namespace tmdb::stress {

void Graph::reset(uint32_t NodeCount) {
  Edges.clear();
  LastEdge.assign(NodeCount, None);
  InDegree.assign(NodeCount, 0);
}

/// Returns whether that was all. The nodes that remain have an in-degree.
bool Graph::removeAcyclicPart() {
  Ready.clear();
  for (uint32_t Node = 0; Node != InDegree.size(); ++Node)
    if (!InDegree[Node])
      Ready.push_back(Node);
  for (size_t I = 0; I != Ready.size(); ++I)
    for (uint32_t E = LastEdge[Ready[I]]; E != None; E = Edges[E].Sibling)
      if (!--InDegree[Edges[E].To])
        Ready.push_back(Edges[E].To);
  return Ready.size() == InDegree.size();
}

/// Each remaining node has a remaining predecessor, so a walk back must loop.
uint32_t Graph::findNodeOnCycle() const {
  std::vector<uint32_t> Predecessor(InDegree.size());
  uint32_t Node = 0;
  for (const Edge &E : Edges)
    if (InDegree[E.From]) {
      Predecessor[E.To] = E.From;
      Node = E.To;
    }
  for (size_t Steps = InDegree.size(); Steps; --Steps)
    Node = Predecessor[Node];
  return Node;
}

std::vector<Graph::Edge> Graph::shortestCycleThrough(uint32_t Start) const {
  std::vector<uint32_t> ReachedBy(InDegree.size(), None), Queue = {Start};
  for (size_t I = 0; ReachedBy[Start] == None; ++I)
    for (uint32_t E = LastEdge[Queue[I]]; E != None; E = Edges[E].Sibling)
      if (ReachedBy[Edges[E].To] == None) {
        ReachedBy[Edges[E].To] = E;
        Queue.push_back(Edges[E].To);
      }
  std::vector<Edge> Cycle = {Edges[ReachedBy[Start]]};
  while (Cycle.back().From != Start)
    Cycle.push_back(Edges[ReachedBy[Cycle.back().From]]);
  std::ranges::reverse(Cycle);
  return Cycle;
}

std::vector<Graph::Edge> Graph::findCycle() {
  if (removeAcyclicPart())
    return {};
  const std::vector<Edge> First = shortestCycleThrough(findNodeOnCycle());
  std::vector<Edge> Best = First;
  for (const Edge &E : First)
    if (auto Other = shortestCycleThrough(E.To); Other.size() < Best.size())
      Best = std::move(Other);
  return Best;
}

} // namespace tmdb::stress
