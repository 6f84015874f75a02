// Walks a section's graph at random, and prunes it to what the walks meet.

#include "utils/tmunit/model/Graph.h"

#include "llvm/ADT/DenseSet.h"

#include <algorithm>

using namespace llvm;

namespace tmunit::model {

/// Pruning gives up after this many steps for each node that was asked for,
/// because the last few nodes may be too rare for the walks ever to meet.
static constexpr uint64_t StepsPerNode = 1000;

Graph::Graph(const StepCounts &Steps) {
  Edges.reserve(Steps.size());
  for (const auto &[Ends, Count] : Steps)
    Edges.push_back({Ends.first, Ends.second, Count});
  std::ranges::sort(Edges, {}, [](const Edge &Each) {
    return std::tuple(Each.From, ~Each.Weight, Each.To);
  });
  WeightBefore.reserve(Edges.size() + 1);
  WeightBefore.push_back(0);
  for (size_t I = 0; I != Edges.size(); ++I) {
    WeightBefore.push_back(WeightBefore.back() + Edges[I].Weight);
    Ranges.try_emplace(Edges[I].From, I, I).first->second.second = I + 1;
  }
}

ArrayRef<Edge> Graph::edgesFrom(Node From) const {
  const auto [First, Limit] = Ranges.lookup(From);
  return edges().slice(First, Limit - First);
}

double Graph::meanLength() const {
  const auto [First, Limit] = Ranges.lookup(Start);
  const double Walks = WeightBefore[Limit] - WeightBefore[First];
  return WeightBefore.back() / Walks - 1;
}

Node Graph::step(Node From, std::mt19937_64 &Random) const {
  const auto [First, Limit] = Ranges.lookup(From);
  // std::uniform_int_distribution would give different numbers with different
  // C++ libraries.
  const uint64_t Drawn = WeightBefore[First] +
                         Random() % (WeightBefore[Limit] - WeightBefore[First]);
  const auto *Sums = WeightBefore.data();
  return Edges[std::upper_bound(Sums + First, Sums + Limit, Drawn) - Sums - 1]
      .To;
}

Graph Graph::pruned(size_t Nodes, std::mt19937_64 &Random) const {
  if (nodeCount() <= Nodes)
    return *this;
  // The new weights count the steps of the walks. Keeping the old weights would
  // be wrong: a loop that has lost most of its exits would run far too long.
  StepCounts Steps;
  DenseSet<Node> Met;
  const size_t MostNodes = Nodes + Nodes / 4;
  uint64_t Budget = StepsPerNode * Nodes;
  while (Met.size() < Nodes && Budget) {
    for (Node At = Start, Next = End; At != End; At = Next) {
      Next = Budget ? step(At, Random) : End;
      Budget -= Budget != 0;
      if (Met.size() == MostNodes && !Met.contains(Next))
        Next = End;
      if (Next != End)
        Met.insert(Next);
      ++Steps[{At, Next}];
    }
  }
  return Graph(Steps);
}

} // namespace tmunit::model
