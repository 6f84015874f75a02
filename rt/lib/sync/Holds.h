// Locks in transactions, whichever library they come from.
//
// A block never waits long for a lock, since the lock's holder may be waiting
// for the block. It tries the lock, and if that fails it rolls back and runs
// again later. It keeps each lock that it gets until the transaction ends. An
// unlock is only noted, and if the block locks the same lock again, that just
// cancels the note. So other threads see nothing that may yet be undone.
#ifndef TMDB_RT_LIB_SYNC_HOLDS_H
#define TMDB_RT_LIB_SYNC_HOLDS_H

#include "support/FunctionRef.h"

#include <stddef.h>
#include <time.h>

namespace tmdb {

/// The largest lock is libc++'s shared_mutex.
inline constexpr size_t LargestLock =
    sizeof(pthread_mutex_t) + 2 * sizeof(pthread_cond_t) + sizeof(unsigned);

/// A lock, and how to release it in one of its modes.
struct LockUse {
  void *Object;
  size_t Size;
  bool IsShared;
  void (*Unlock)(void *Object);
};

struct Deadline {
  clockid_t Clock;
  timespec Time;
};

/// A call that takes a lock. TryLock, Lock and TryExclusively call the
/// library's own functions, and return 0 or an error number.
struct LockRequest : LockUse {
  enum Patience { Try, Timed, Forever } Waits;
  Deadline Until;
  FunctionRef<int()> TryLock;
  /// Waits until the deadline, or for ever if that is null. A lock that has no
  /// timed form may give up at once instead of waiting for a deadline.
  FunctionRef<int(const Deadline *)> Lock;
  /// Says what the library would do if the lock is busy because this thread
  /// holds it. The result is the library's error number, or 0 if the call would
  /// wait for ever, or NotTheOwner if the thread does not hold the lock.
  FunctionRef<int()> ResultForOwner;
  /// For a shared request: the functions that take and release the lock
  /// exclusively.
  FunctionRef<int()> TryExclusively;
  void (*UnlockExclusive)(void *Object);

  static constexpr int NotTheOwner = -1;
};

int takeLock(const LockRequest &Request);
void releaseLock(const LockUse &Use);

/// How many unlocks the transaction has noted and not yet done.
long countDeferredUnlocks(const void *Object);

} // namespace tmdb

#endif
