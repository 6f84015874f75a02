// The policy for writes that wait in a buffer until the commit. They lock their
// records at once if Eager, and otherwise at the commit. Writes to the thread's
// stack and to new memory are still made in place; see logs/WriteBuffer.h.
#ifndef TMDB_RT_CORE_ALGORITHMS_WRITEBACK_H
#define TMDB_RT_CORE_ALGORITHMS_WRITEBACK_H

#include "core/algorithms/Contention.h"
#include "core/algorithms/Snapshot.h"
#include "core/events/Events.h"
#include "core/logs/WriteBuffer.h"
#include "core/state/Transaction.h"
#include "support/Options.h"

#include <algorithm>

namespace tmdb {

template <typename Readers, bool Eager> struct WriteBack {
  static Overlay findOwnWrites(Thread &T, Word Address, size_t Size) {
    return findBuffered(T, Address, Size);
  }

  static void write(Thread &T, Word Address, Word Value, size_t Size,
                    const Site *Source) {
    const bool IsPrivate = isPrivate(T, Address);
    if (IsPrivate || isOnOwnStack(Address)) {
      if (!IsPrivate)
        acquire(T, makeAccess(Address, Size), Source, snapshot::lock);
      makeRoomToUndo(T);
      logOldValue(T, Address, Size);
      return storeBytes(Address, Value, Size);
    }
    if constexpr (Eager)
      acquire(T, makeAccess(Address, Size), Source, snapshot::lock);
    buffer(T, Address, Value, Size, Source);
  }

  static void lockNow(Thread &T, Word Address) {
    // The caller will use the memory directly, and would miss a buffered write.
    // If there is one, the transaction must run alone.
    if (findBuffered(T, Address, 1).Mask)
      retry(T, {.Cause = AbortCause::Exclusive});
    acquire(T, makeAccess(Address, 1), nullptr, snapshot::lock);
    // Memory may change, so a rollback must give the record a new time.
    makeRoomToUndo(T);
    logOldValue(T, Address, 0);
  }

  static void commit(Thread &T) {
    if constexpr (!Eager)
      for (const BufferedWrite &Write : entries(T.Buffered.Entries))
        acquire(T, firstAccessOf(Write), Write.Source, lockToCommit);
    if (!T.Locks.Size)
      return Readers::decideCommit(T);

    const Word Time = snapshot::takeCommitTime(T);
    Readers::decideCommit(T);
    events::BeforeWriteBack(T);
    const bool UnlockEarly = stress::isPlanted(stress::Fault::UnlockEarly);
    if (!UnlockEarly)
      writeBack(T);
    for (const HeldLock &Lock : entries(T.Locks))
      snapshot::unlock(orecFor(Lock.Where), Time);
    if (UnlockEarly)
      writeBack(T);
  }

  /// Unlocks the records. If memory never changed, they get their old times
  /// back, so that other attempts' reads stay valid.
  static void abandon(Thread &T) {
    const bool Changed =
        (Eager && T.Locks.Size && isNeeded(T, TotalOrder)) ||
        std::ranges::any_of(undoLog(T), [&](const UndoEntry &Entry) {
          return loadOrec(orecFor(Entry.Where)) == T.Fast.LockWord;
        });
    const Word Time = T.AbandonedAt = Changed ? takeTime() : 0;
    for (const HeldLock &Lock : entries(T.Locks))
      snapshot::unlock(orecFor(Lock.Where), Changed ? Time : Lock.OldTime);
  }

private:
  static void acquire(Thread &T, Access Where, const Site *Source,
                      Word (*Lock)(Thread &, Access, const Site *)) {
    makeRoom(T, T.Locks, "a transaction's locks");
    const Word Old = Lock(T, Where, Source);
    const bool IsNew = Old != T.Fast.LockWord;
    if (IsNew)
      push(T.Locks, {Where, Old});
    if (IsNew || Readers::TracksLines)
      Readers::evict(T, Where, Source);
  }

  /// Locks a record at the commit. With extend=0 the snapshot cannot move, but
  /// it need not: nothing more will be read. A newer record is fine, as long as
  /// the attempt has not read it, which validation checks.
  static Word lockToCommit(Thread &T, Access Where, const Site *Source) {
    if (Options.Extend)
      return snapshot::lock(T, Where, Source);
    Atomic<Word> &Orec = orecFor(Where);
    for (;;) {
      const Word Record = loadOrec(Orec);
      if (Record == T.Fast.LockWord)
        return Record;
      if (Thread *Owner = ownerOf(Record)) {
        contend(T, {ConflictType::WriteWrite, Where, Source, Owner});
        continue;
      }
      if (Record > T.Snapshot)
        snapshot::validate(T, Source);
      if (snapshot::tryLock(T, Orec, Record))
        return Record;
    }
  }
};

} // namespace tmdb

#endif
