// What all algorithms share: an attempt reads the memory of one moment, which
// moves forward when it can, and takes a new time to commit.
#ifndef TMDB_RT_CORE_ALGORITHMS_SNAPSHOT_H
#define TMDB_RT_CORE_ALGORITHMS_SNAPSHOT_H

#include "core/algorithms/Chores.h"
#include "core/events/Events.h"
#include "core/logs/Logs.h"
#include "core/state/Orecs.h"
#include "core/threads/Quiescence.h"
#include "support/Stress.h"

namespace tmdb {

/// For a commit that can no longer fail, and still holds its records.
inline void markCommitted(Thread &T) {
  events::BecomingFinal(T, /*Commits=*/true);
  setState(T, Status::Committed);
}

} // namespace tmdb

namespace tmdb::snapshot {

/// False if the thread was parked.
inline bool tryBegin(Thread &T) {
  // Acquire: as readClock.
  T.Snapshot = T.Clock->load(Acquire);
  assert(T.Quiesced <= T.Fast.Bound && T.Fast.Bound <= T.Snapshot);
  stress::step();
  return publishFirstSnapshot(T);
}

[[gnu::cold]] inline void rejoin(Thread &T) {
  unpark(T);
  updateInlineBarriers(T);
}

inline void begin(Thread &T) {
  while (!tryBegin(T))
    rejoin(T);
}

/// With sticky reads. The attempt's own lock counts.
inline bool isMarked(const Thread &T, Word Record) {
  return (Record & (OrecLocked | T.ReaderBit)) == T.ReaderBit ||
         Record == T.Fast.LockWord;
}

/// Whether everything that the attempt has read still holds.
bool isValid(Thread &T);

/// Aborts unless it does.
void validate(Thread &T, const Site *Source);

/// Validates, and moves the snapshot to the present.
void extend(Thread &T, const Site *Source);

/// Deals with a record above the bound: waits, extends the snapshot or aborts.
/// The caller then starts its access again. IfLocked is ReadWrite for a read,
/// and WriteWrite for a write.
void resolve(Thread &T, Word Record, Access Where, ConflictType IfLocked,
             const Site *Source);

inline bool tryLock(Thread &T, Atomic<Word> &Orec, Word Record) {
  stress::step();
  assert(!ownerOf(Record) && !isSerial(T));
  // Sequentially consistent: acquires the last owner's writes, and precedes the
  // look for visible readers.
  return Orec.replace(Record, T.Fast.LockWord, SeqCst);
}

/// Locks a record that the snapshot covers. Returns what it held, which is the
/// attempt's own lock word if it was locked already.
inline Word lock(Thread &T, Access Where, const Site *Source) {
  Atomic<Word> &Orec = orecFor(Where);
  for (;;) {
    const Word Record = loadOrec(Orec);
    if (Record == T.Fast.LockWord)
      return Record;
    if (Record > T.Fast.Bound)
      resolve(T, Record, Where, ConflictType::WriteWrite, Source);
    else if (tryLock(T, Orec, Record))
      return Record;
  }
}

inline void unlock(Atomic<Word> &Orec, Word Time) {
  stress::step();
  assert(ownerOf(loadOrec(Orec)) == &currentThread() && !ownerOf(Time));
  // Release: the data precedes the time that vouches for it.
  Orec.store(Time, Release);
}

/// For writes in place, whose undo log names the locks.
inline void releaseLogged(Thread &T, Word Record) {
  const Word LockWord = T.Fast.LockWord;
  for (const UndoEntry &Entry : undoLog(T))
    // Relaxed: only this thread stores its lock word. An earlier entry may have
    // released the record already.
    if (Atomic<Word> &Orec = orecFor(Entry.Where);
        Orec.load(Relaxed) == LockWord)
      unlock(Orec, Record);
}

/// For a writer that holds all its locks. Aborts if its reads have changed.
inline Word takeCommitTime(Thread &T) {
  setState(T, Status::Committing);
  stress::step();
  const Word Time = T.TakenTime = takeTime();
  assert(Time > T.Snapshot);
  stress::step();
  if (Time != T.Snapshot + 1 &&
      !stress::isPlanted(stress::Fault::SkipValidation))
    validate(T, nullptr);
  stress::step();
  // The program must not go on until this commit has quiesced.
  T.Fast.Bound = Time;
  return Time;
}

/// Before the program goes on: its own commit, or one that it saw, may have
/// privatized data that a doomed attempt is still using. The bound covers both.
inline void awaitPrivacy(Thread &T) {
  const Word Time = T.Fast.Bound;
  if (Time == T.Quiesced)
    return;
  if (!stress::isPlanted(Time > T.Snapshot
                             ? stress::Fault::SkipQuiescence
                             : stress::Fault::SkipProxyQuiescence))
    quiesce(T, Time);
  T.Quiesced = Time;
  doChoresAtTimes(Time);
}

/// Instead of awaitPrivacy, when the program will not see the attempt's reads.
inline void forgetReads(Thread &T) { T.Fast.Bound = T.Quiesced; }

} // namespace tmdb::snapshot

#endif
