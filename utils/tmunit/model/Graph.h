// The order of the accesses in one section, as a weighted graph.
#ifndef TMDB_UTILS_TMUNIT_MODEL_GRAPH_H
#define TMDB_UTILS_TMUNIT_MODEL_GRAPH_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/DenseMap.h"

#include <random>
#include <vector>

namespace tmunit::model {

/// A node is an access: a word's address, plus WriteBit for a write. Start and
/// End differ from every access, because addresses are multiples of 8.
using Node = uint64_t;
inline constexpr Node Start = 2, End = 4;

struct Edge {
  Node From, To;
  uint64_t Weight;
};

/// How often each pair of nodes came one after the other. Only whole paths from
/// Start to End may be counted, so that as much weight leaves each node as
/// enters it. Then End can be reached from every node, and a random walk is on
/// average as long as those paths were.
using StepCounts = llvm::DenseMap<std::pair<Node, Node>, uint64_t>;

class Graph {
public:
  explicit Graph(const StepCounts &Steps);

  /// Does not count Start and End.
  size_t nodeCount() const { return Ranges.size() - 1; }
  /// Sorted by From, and then the heaviest first.
  llvm::ArrayRef<Edge> edges() const { return Edges; }
  llvm::ArrayRef<Edge> edgesFrom(Node From) const;
  /// The expected number of accesses in a walk.
  double meanLength() const;

  /// Walks this graph at random until the walks have met about Nodes nodes, and
  /// returns the graph of those walks.
  Graph pruned(size_t Nodes, std::mt19937_64 &Random) const;

private:
  /// Chooses a successor, with a chance in proportion to the weight of its
  /// edge.
  Node step(Node From, std::mt19937_64 &Random) const;

  std::vector<Edge> Edges;
  /// Element I is the total weight of the edges before Edges[I]. There is one
  /// more element, which is the weight of all edges.
  std::vector<uint64_t> WeightBefore;
  /// For each node, the index of its first edge in Edges, and one past its
  /// last.
  llvm::DenseMap<Node, std::pair<size_t, size_t>> Ranges;
};

} // namespace tmunit::model

#endif
