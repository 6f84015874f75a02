// The exhaustive search. It runs the tree of Branches.h, beginning with the
// branches that have the fewest preemptions.

#include "utils/tmdb/schedule/Branches.h"
#include "utils/tmdb/schedule/Search.h"

#include <deque>

using namespace llvm;

namespace tmdb::schedule {

namespace {
/// The schedules with one number of preemptions.
struct Level {
  std::deque<std::shared_ptr<Branch>> Waiting;
  /// Some branches were dropped, since --runs would have left no run for them.
  bool IsCut = false;
};

class Enumeration {
public:
  Enumeration(Explorer &Runs, uint64_t MostPreemptions, uint64_t MostRuns,
              Coverage &Covered)
      : Runs(Runs), MostPreemptions(MostPreemptions), MostRuns(MostRuns),
        Covered(Covered) {}

  Found search();

private:
  uint64_t runsLeft() const { return MostRuns - Runs.tally().Runs; }
  std::vector<std::shared_ptr<Branch>> takeBatch();
  void learnFrom(const std::shared_ptr<Branch> &Taken, const Result &Got);

  Explorer &Runs;
  const uint64_t MostPreemptions, MostRuns;
  Coverage &Covered;
  /// By number of preemptions. A run can add to a lower level than its own.
  std::map<uint64_t, Level> Levels;
  bool MetBound = false;
};
} // namespace

void Enumeration::learnFrom(const std::shared_ptr<Branch> &Taken,
                            const Result &Got) {
  const auto IsAffordable = [&](uint64_t Cost) {
    MetBound |= Cost > MostPreemptions;
    return Cost <= MostPreemptions;
  };
  const bool WasFollowed =
      branchOut(Taken, Got.Log, IsAffordable, [&](std::shared_ptr<Branch> New) {
        Level &Into = Levels[New->Cost];
        if (Into.Waiting.size() < runsLeft())
          Into.Waiting.push_back(std::move(New));
        else
          Into.IsCut = true;
      });
  Covered.HasGaps |= !WasFollowed || isCut(Got.Log) || Got.WasUncontrolled;
  for (const area::Option &Each : Got.Log.Options) {
    Covered.HasRareManners |= Each.How >= Manner::WakesSpuriously;
    Covered.HasLoops |= Each.How == Manner::SpinsOn || Each.IsUnfair;
  }
}

/// Empty when the search is over.
std::vector<std::shared_ptr<Branch>> Enumeration::takeBatch() {
  // The size does not depend on the number of jobs, so that the order of the
  // runs does not either.
  constexpr uint64_t BatchSize = 32;
  std::erase_if(Levels, [](const auto &Each) {
    return Each.second.Waiting.empty() && !Each.second.IsCut;
  });
  if (Levels.empty()) {
    Covered.Below = MostPreemptions + 1;
    Covered.IsTotal = !MetBound;
    return {};
  }
  auto &[Cost, Lowest] = *Levels.begin();
  Covered.Below = std::max(Covered.Below, Cost);
  const auto End = Lowest.Waiting.begin() +
                   std::min({BatchSize, Lowest.Waiting.size(), runsLeft()});
  std::vector Batch(Lowest.Waiting.begin(), End);
  Lowest.Waiting.erase(Lowest.Waiting.begin(), End);
  return Batch;
}

Found Enumeration::search() {
  Runs.expectRuns(MostRuns);
  Plan Wanted = Runs.base();
  Wanted.LogsSteps = true;
  Levels[0].Waiting = {std::make_shared<Branch>()};
  for (auto Batch = takeBatch(); !Batch.empty(); Batch = takeBatch()) {
    std::vector<Result> Results(Batch.size());
    Found Latest = Runs.runAll(
        Batch.size(),
        [&](uint64_t Index) {
          Wanted.Deviations = Batch[Index]->deviations();
          return Wanted;
        },
        [&](uint64_t Index, Result Got) { Results[Index] = std::move(Got); });
    if (endsSearch(Latest))
      return Latest;
    for (const auto &[Taken, Got] : zip(Batch, Results))
      learnFrom(Taken, Got);
  }
  return std::nullopt;
}

Found searchExhaustively(Explorer &Runs, uint64_t MostPreemptions,
                         uint64_t MostRuns, Coverage &Covered) {
  return Enumeration(Runs, MostPreemptions, MostRuns, Covered).search();
}

} // namespace tmdb::schedule
