// The random search. Calibration runs learn which sites are shared, and then
// each seed gets one run with that list.

#include "utils/tmdb/schedule/Search.h"

#include "llvm/ADT/MapVector.h"

#include <unordered_map>

using namespace llvm;

namespace tmdb::schedule {

namespace {
/// Keeps the sites in the order in which the runs met them. A seed draws from
/// this list, so it must not be sorted by ID: the IDs change with the binary's
/// layout, and so even with the folder in which it was built.
class SiteSet {
public:
  void merge(ArrayRef<KnownSite> Sites) {
    for (const KnownSite &Each : Sites) {
      KnownSite &Kept = ById[Each.Id];
      Kept = {Each.Id, std::max(Kept.Visits, Each.Visits),
              Kept.IsShared || Each.IsShared};
    }
  }
  std::vector<KnownSite> list() const {
    std::vector<KnownSite> Sites;
    for (const bool IsShared : {true, false})
      for (const KnownSite &Each : make_second_range(ById))
        if (Each.IsShared == IsShared && Sites.size() < Capacity)
          Sites.push_back(Each);
    return Sites;
  }

private:
  static constexpr size_t Capacity = decltype(Plan::Sites)::Capacity;
  // The program could write any ID, also one that a DenseMap reserves.
  MapVector<uint64_t, KnownSite, std::unordered_map<uint64_t, unsigned>> ById;
};
} // namespace

Found searchSeeds(Explorer &Runs, uint64_t FirstSeed, uint64_t Count) {
  Runs.expectRuns(CalibrationRuns);
  Plan Wanted = Runs.base();
  Wanted.ListsSites = true;
  SiteSet Known;
  // Calibration uses fixed seeds, so that a seed of the search means the same
  // run in whichever range it is tried.
  for (uint64_t Round = 0; Round != CalibrationRuns; ++Round) {
    Found Latest = Runs.runAll(
        1, [&](uint64_t) { return Wanted; },
        [&](uint64_t, const Result &Got) { Known.merge(Got.Sites); });
    if (endsSearch(Latest))
      return Latest;
    Wanted.How = Strategy::Search;
    Wanted.Seed = UINT64_MAX - Round;
    Wanted.Sites = Known.list();
  }
  Wanted.ListsSites = false;
  Runs.expectRuns(Count);
  return Runs.runAll(Count, [&](uint64_t Index) {
    Wanted.Seed = FirstSeed + Index;
    return Wanted;
  });
}

} // namespace tmdb::schedule
