// The policy for writes that lock at once and go straight to memory. The undo
// log also serves as the list of locked records.
#ifndef TMDB_RT_CORE_ALGORITHMS_WRITETHROUGH_H
#define TMDB_RT_CORE_ALGORITHMS_WRITETHROUGH_H

#include "core/algorithms/Snapshot.h"

namespace tmdb {

template <typename Readers> struct WriteThrough {
  static Overlay findOwnWrites(Thread &, Word, size_t) { return {}; }

  static void write(Thread &T, Word Address, Word Value, size_t Size,
                    const Site *Source) {
    lockAndLog(T, Address, Size, Source);
    stress::step();
    storeBytes(Address, Value, Size);
  }

  static void lockNow(Thread &T, Word Address) {
    lockAndLog(T, Address, 0, nullptr);
  }

  static void commit(Thread &T) {
    if (undoLog(T).empty())
      return Readers::decideCommit(T);
    const Word Time = snapshot::takeCommitTime(T);
    Readers::decideCommit(T);
    snapshot::releaseLogged(T, Time);
  }

  /// Unlocks the records after the rollback. They get a new time, so that a
  /// thread which has loaded an undone value sees that the record has changed.
  static void abandon(Thread &T) {
    T.AbandonedAt = undoLog(T).empty() ? 0 : takeTime();
    snapshot::releaseLogged(T, T.AbandonedAt);
  }

private:
  static void lockAndLog(Thread &T, Word Address, size_t Size,
                         const Site *Source) {
    makeRoomToUndo(T);
    const Access Where = makeAccess(Address, Size ? Size : 1);
    const bool IsNew = snapshot::lock(T, Where, Source) != T.Fast.LockWord;
    logOldValue(T, Address, Size);
    if (IsNew)
      Readers::evict(T, Where, Source);
  }
};

} // namespace tmdb

#endif
