// How far an attempt has got, in the same terms when recorded and replayed.
#ifndef TMDB_RT_TOOLS_RECORD_POSITION_H
#define TMDB_RT_TOOLS_RECORD_POSITION_H

#include "core/Seam.h"

namespace tmdb::record {

/// The recorded algorithm has inline barriers. Nobody counts those, but each
/// adds an entry to a log.
inline constinit bool MeasuresLogs = false;

struct Progress {
  uint64_t Accesses;
  bool IsAtCommit;

  uint64_t position(const Thread &T) const {
    return MeasuresLogs ? readLog(T).size() + undoLog(T).size() : Accesses;
  }
};

inline constinit thread_local Progress OwnProgress = {};

/// Enough of a block's identity to notice a divergence soon.
inline uint64_t tagOf(const Thread &T) { return T.Outermost.Source->Id % 128; }

} // namespace tmdb::record

#endif
