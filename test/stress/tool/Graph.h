// A directed graph that is built, searched for a cycle, and cleared.
#ifndef TMDB_TEST_STRESS_GRAPH_H
#define TMDB_TEST_STRESS_GRAPH_H

#include <cstdint>
#include <vector>

namespace tmdb::stress {

class Graph {
public:
  struct Edge {
    uint32_t From, To;
    /// The caller's.
    uint32_t Label;
    /// The previous edge that leaves From.
    uint32_t Sibling;
  };

  void reset(uint32_t NodeCount);

  void add(uint32_t From, uint32_t To, uint32_t Label) {
    Edges.push_back({From, To, Label, LastEdge[From]});
    LastEdge[From] = Edges.size() - 1;
    ++InDegree[To];
  }

  /// The edges of a short cycle in order, or none. Call it once for each reset.
  std::vector<Edge> findCycle();

private:
  static constexpr uint32_t None = UINT32_MAX;

  bool removeAcyclicPart();
  uint32_t findNodeOnCycle() const;
  std::vector<Edge> shortestCycleThrough(uint32_t Start) const;

  std::vector<Edge> Edges;
  std::vector<uint32_t> LastEdge, InDegree, Ready;
};

} // namespace tmdb::stress

#endif
