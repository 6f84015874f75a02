// Who waits and who aborts in a conflict, and how an aborted attempt goes on.
#ifndef TMDB_RT_CORE_CONTENTION_H
#define TMDB_RT_CORE_CONTENTION_H

#include "core/Threads.h"

namespace tmdb {

/// An access that found another transaction in its way.
struct Conflict {
  ConflictType Type;
  Access Where;
  const Site *Source;
  /// Null if it has committed.
  Thread *Other;
};

/// Whether the other party has let go.
bool isOver(const Conflict &Met);

/// Asks the contention manager. Returns when the access is worth trying again,
/// or else aborts.
void contend(Thread &T, const Conflict &Met);

/// Aborts, as the loser.
[[noreturn]] void giveWay(Thread &T, const Conflict &Met);

/// How many attempts in a row, before this one, lost a conflict.
inline uint32_t conflictsInRow(const Thread &T) {
  return T.Retries ? T.Conflicts : 0;
}

bool wantsVisibleReads(const Thread &T);

/// After an abort: waits a while, and returns the mode of the next attempt.
RunMode prepareRetry(Thread &T);

} // namespace tmdb

#endif
