// The default algorithm: invisible reads, a lock at the first write, writes in
// place, and a snapshot that extends. FastPath.h has its inline part.
#ifndef TMDB_RT_ALGORITHMS_EAGER_H
#define TMDB_RT_ALGORITHMS_EAGER_H

#include "algorithms/Orecs.h"
#include "core/Logs.h"
#include "core/Quiescence.h"

#include <optional>

namespace tmdb::eager {

/// Deals with a record above the bound: waits, extends the snapshot or aborts.
/// The caller then starts its access again.
void resolve(Thread &T, Word Record, Access Where, AbortCause IfLocked,
             const Site *Source);

/// A read whose bytes may have changed since the snapshot.
std::optional<Access> findChangedRead(Thread &T);

/// Aborts if there is one.
void validate(Thread &T, const Site *Source);

/// False if the thread was parked.
inline bool tryBegin(Thread &T) {
  T.Snapshot = readClock();
  return publishFirstSnapshot(T);
}

inline void begin(Thread &T) {
  while (!tryBegin(T))
    unpark(T);
}

/// The bytes lie within one aligned word, here and for write.
inline Word read(Thread &T, Word Address, size_t Size, const Site *Source) {
  const Access Where = makeAccess(Address, Size);
  for (;;) {
    // One look at the record, after the value, is enough: a writer that was
    // seen either still holds it or has left a time above the snapshot.
    const Word Value = loadBytes(Address, Size);
    const Word Record = loadOrec(orecFor(Address));
    if (Record == T.Fast.LockWord || Record <= T.Fast.Bound) [[likely]] {
      logRead(T, Where);
      return Value;
    }
    resolve(T, Record, Where, AbortCause::ReadLocked, Source);
  }
}

/// Logs a read of memory that the attempt has locked. False if it has not, or
/// if the log is full.
inline bool tryLogOwnRead(Thread &T, Access Where) {
  if (loadOrec(orecFor(Where)) != T.Fast.LockWord ||
      T.Fast.ReadNext == T.Reads.End)
    return false;
  *T.Fast.ReadNext++ = Where;
  return true;
}

/// The caller then adds an undo entry, which names the lock.
inline void lock(Thread &T, Word Address, size_t Size, const Site *Source) {
  Word &Orec = orecFor(Address);
  for (Word Record = loadOrec(Orec); Record != T.Fast.LockWord;
       Record = loadOrec(Orec)) {
    if (Record > T.Fast.Bound)
      resolve(T, Record, makeAccess(Address, Size), AbortCause::WriteLocked,
              Source);
    // Acquire: the last owner's writes precede this one's.
    else if (__atomic_compare_exchange_n(&Orec, &Record, T.Fast.LockWord, false,
                                         __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
      break;
  }
}

inline void write(Thread &T, Word Address, Word Value, size_t Size,
                  const Site *Source) {
  lock(T, Address, Size, Source);
  logOldValue(T, Address, Size, Source);
  storeBytes(Address, Value, Size);
}

inline bool hasWritten(Thread &T) { return !undoLog(T).empty(); }

inline void releaseLocks(Thread &T, Word Time) {
  const Word LockWord = T.Fast.LockWord;
  for (const UndoEntry &Entry : undoLog(T)) {
    Word &Orec = orecFor(Entry.Where);
    // Relaxed: only this thread stores its lock word. An earlier entry may have
    // released the record already.
    if (__atomic_load_n(&Orec, __ATOMIC_RELAXED) == LockWord)
      // Release: the data precedes the time that vouches for it.
      __atomic_store_n(&Orec, Time, __ATOMIC_RELEASE);
  }
}

/// Aborts on failure.
inline void commit(Thread &T) {
  if (!hasWritten(T)) {
    T.State = Status::Committed;
    return;
  }
  const Word Time = takeTime();
  if (Time != T.Snapshot + 1)
    validate(T, nullptr);
  T.State = Status::Committed;
  releaseLocks(T, Time);
  T.Fast.Bound = Time;
}

/// Follows the rollback. The new time exposes any read of an undone value.
inline void abandon(Thread &T) {
  if (hasWritten(T))
    releaseLocks(T, takeTime());
}

/// Before the program goes on: its own commit, or one that it saw, may have
/// privatized data that a doomed attempt is still using. The bound covers both.
inline void awaitPrivacy(Thread &T) {
  const Word Time = T.Fast.Bound;
  if (Time == T.Quiesced)
    return;
  quiesce(T, Time);
  T.Quiesced = Time;
  parkIdleThreadsAtTimes(Time);
}

/// Instead of awaitPrivacy, when the program will not see the attempt's reads.
inline void forgetReads(Thread &T) { T.Fast.Bound = T.Quiesced; }

} // namespace tmdb::eager

#endif
