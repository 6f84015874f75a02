// Chooses a witness for each edge of a cycle, from distinct threads if it can.
#ifndef TMDB_LOCKORDER_MATCHING_H
#define TMDB_LOCKORDER_MATCHING_H

#include "lockorder/State.h"

#include <span>

namespace tmdb::lockorder {

struct Matching {
  /// Valid until the next call.
  std::span<const Witness *const> Witnesses;
  bool AreDistinct;
};

/// Needs a GraphGuard. The first edge gets the witness First, unless that is
/// null. The witness of a declared order has no thread, and so clashes with no
/// other.
Matching matchThreads(std::span<const Dependency *const> Edges,
                      const Witness *First);

} // namespace tmdb::lockorder

#endif
