// How an attempt runs.
#ifndef TMDB_RT_CORE_PLAN_H
#define TMDB_RT_CORE_PLAN_H

#include "core/state/Descriptor.h"

namespace tmdb {

struct Plan {
  RunMode Mode;
  /// In serial mode: the outermost block runs without barriers.
  bool RunsPlain;
  /// A tool needs TotalOrder, so the attempt's snapshot must give its exact
  /// place among the commits.
  bool IsOrdered;
};

/// Decides on the thread's next attempt, from its block, its last abort, the
/// conditions and the tools' needs. It sets the thread's audience and path, and
/// returns what takes effect only once the attempt has started.
Plan planAttempt(Thread &T);

} // namespace tmdb

#endif
