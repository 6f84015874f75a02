// Who waits and who aborts in a conflict, and how an aborted attempt goes on.
#ifndef TMDB_RT_CORE_ALGORITHMS_CONTENTION_H
#define TMDB_RT_CORE_ALGORITHMS_CONTENTION_H

#include "core/state/Transaction.h"
#include "support/Options.h"

namespace tmdb {

/// Whether the other party no longer holds the lock or the read that was in the
/// way.
bool isOver(const Conflict &Met);

/// Asks the contention manager. Returns when the access is worth trying again,
/// or else aborts.
void contend(Thread &T, const Conflict &Met);

/// Aborts the attempt as the loser of the conflict.
[[noreturn]] void giveWay(Thread &T, const Conflict &Met);

/// How many attempts in a row, before this one, lost a conflict.
inline uint32_t conflictsInRow(const Thread &T) {
  return T.Retries ? T.Conflicts : 0;
}

bool wantsVisibleReads(const Thread &T);

/// Whether the transaction has lost so many conflicts in a row that its next
/// attempt should run alone.
inline bool hasLostTooOften(const Thread &T) {
  return Options.SerialAfter && T.Conflicts >= Options.SerialAfter;
}

/// After an abort: counts it if it was a conflict, and then waits a while.
void recoverFromAbort(Thread &T);

} // namespace tmdb

#endif
