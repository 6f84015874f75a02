// What a profile shows to be wrong, and what to do about it.
#ifndef TMDB_UTILS_TMDB_PROFILE_FINDINGS_H
#define TMDB_UTILS_TMDB_PROFILE_FINDINGS_H

#include "utils/tmdb/profile/Profile.h"

#include "llvm/ADT/STLExtras.h"

namespace tmdb::profile {

struct Finding {
  std::string Kind, Title;
  std::vector<std::string> Detail;
  std::string Advice;
  uint64_t Cost = 0;
  /// Of all the time in transactions.
  double Share = 0;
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

/// The most costly first, with the exceptions in docs/internals/profiler.md.
std::vector<Finding> findProblems(const Profile &Run);

/// The part of that which is about conflicts, given what they cost each block.
std::vector<Finding> findConflicts(const Profile &Run,
                                   llvm::ArrayRef<double> CostToBlock);

} // namespace tmdb::profile

#endif
