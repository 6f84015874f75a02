// The policy for conflicts: when to wait, when to abort, how to try again.
#ifndef TMDB_RT_CORE_CONTENTION_H
#define TMDB_RT_CORE_CONTENTION_H

#include "core/Threads.h"

namespace tmdb {

/// An attempt has met Owner's lock. Returns true once the lock has been
/// released, or false if the attempt should abort.
bool outwaitLock(Thread &T, Access Where, Thread &Owner);

/// After a rollback: waits as long as is wise, and says how to run next.
RunMode prepareRetry(Thread &T);

} // namespace tmdb

#endif
