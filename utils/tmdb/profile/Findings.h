// What a profile shows to be wrong, and what to do about it.
#ifndef TMDB_UTILS_TMDB_PROFILE_FINDINGS_H
#define TMDB_UTILS_TMDB_PROFILE_FINDINGS_H

#include "utils/tmdb/profile/Profile.h"

#include "llvm/ADT/STLExtras.h"

namespace tmdb::profile {

/// One cause of lost time, or a verdict on the whole run.
struct Finding {
  std::string Kind, Title;
  std::vector<std::string> Detail;
  std::string Advice;
  uint64_t Cost = 0;
  /// Cost, as a fraction of all the time in transactions.
  double Share = 0;
  /// The blocks and lines that the finding concerns, which the page links to.
  std::vector<BlockIndex> Blocks;
  std::vector<Place> Places;

  void involve(std::optional<BlockIndex> Which) {
    if (Which && !llvm::is_contained(Blocks, *Which))
      Blocks.push_back(*Which);
  }
  void involve(const std::optional<Place> &At) {
    if (At && !llvm::is_contained(Places, *At))
      Places.push_back(*At);
  }
};

/// Returns the findings, the most costly first. docs/internals/profiler.md says
/// how costs are worked out, and which findings are ranked otherwise.
std::vector<Finding> findProblems(const Profile &Run);

/// Returns the findings about conflicts, for findProblems. CostToBlock has the
/// time that conflicts cost each block, which is shared out among the findings.
std::vector<Finding> findConflicts(const Profile &Run,
                                   llvm::ArrayRef<double> CostToBlock);

} // namespace tmdb::profile

#endif
