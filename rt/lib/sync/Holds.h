// Locks in transactions, whichever library they come from.
//
// A block never waits long for a lock, since the holder may be waiting for the
// block. It tries the lock, and backs off if that fails. What it gets it keeps
// until the transaction ends: an unlock is only noted, and a later lock takes
// the note back. So other threads see nothing that may yet be undone.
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

/// The functions really take the lock, and return 0 or an error number.
struct LockRequest : LockUse {
  enum Patience { Try, Timed, Forever } Waits;
  Deadline Until;
  FunctionRef<int()> TryLock;
  /// A null deadline is never. The lock may give up at once on any other.
  FunctionRef<int(const Deadline *)> Lock;
  /// What the request yields if the thread's own hold is in its way. It is 0 if
  /// it would wait for ever, and NotTheOwner if the thread has no such hold.
  FunctionRef<int()> AnswerToOwner;
  /// For a shared request, the other mode.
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
