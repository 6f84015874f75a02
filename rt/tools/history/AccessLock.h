// The access lock makes watched accesses happen one at a time. A thread holds
// it from just before such an access until just after.
//
// The holder may never release it, as when a debugger keeps that thread
// stopped, or a signal handler jumps out of the access. So a thread that has
// waited for about half a second, during which no access was recorded, takes
// the lock from its holder. The old holder then marks its entry as inexact.
#ifndef TMDB_RT_TOOLS_HISTORY_ACCESSLOCK_H
#define TMDB_RT_TOOLS_HISTORY_ACCESSLOCK_H

namespace tmdb::history {

/// Returns false if the calling thread holds the lock already, in which case
/// the caller must not release it.
bool takeAccessLock();

/// This is false once another thread has taken the lock away.
bool holdsAccessLock();

/// Does nothing if another thread has taken the lock away.
void releaseAccessLock();

/// In a forked child, frees the lock if one of the parent's other threads held
/// it.
void resetAccessLockInChild();

} // namespace tmdb::history

#endif
