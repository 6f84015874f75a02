// What all algorithms share. An attempt sees memory as it was at one time, its
// *snapshot*. When it meets newer data, it *validates*, by checking that
// nothing it has read has changed, and then *extends* the snapshot to the
// present.
//
// With a shared clock, an unlocked record holds the time of its last write, and
// a writer takes a new time to commit. Fast.Bound is then the newest commit
// that the thread depends on. It is never after the snapshot while the attempt
// runs. A record above it goes through `resolve`, and the thread waits for
// quiescence up to it after the attempt. With sticky reads, times come from the
// thread's own clock instead; see Sticky.h.
#ifndef TMDB_RT_CORE_ALGORITHMS_SNAPSHOT_H
#define TMDB_RT_CORE_ALGORITHMS_SNAPSHOT_H

#include "core/algorithms/Chores.h"
#include "core/events/Events.h"
#include "core/logs/Logs.h"
#include "core/state/Orecs.h"
#include "core/threads/Quiescence.h"
#include "support/Stress.h"

namespace tmdb {

/// Call this when a commit can no longer fail, but still holds its records.
inline void markCommitted(Thread &T) {
  events::BecomingFinal(T, /*Commits=*/true);
  setState(T, Status::Committed);
}

} // namespace tmdb

namespace tmdb::snapshot {

/// Takes and publishes the attempt's first snapshot. Returns false if the
/// thread was parked; it must then call `rejoin` and try again.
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

/// With sticky reads: whether the record has the thread's mark, or is locked by
/// the thread itself.
inline bool isMarked(const Thread &T, Word Record) {
  return (Record & (OrecLocked | T.ReaderBit)) == T.ReaderBit ||
         Record == T.Fast.LockWord;
}

/// Whether everything that the attempt has read still holds.
bool isValid(Thread &T);

/// Aborts the attempt if something that it has read has changed.
void validate(Thread &T, const Site *Source);

/// Validates, and moves the snapshot to the present.
void extend(Thread &T, const Site *Source);

/// Deals with a record that is locked, or newer than Fast.Bound: waits, extends
/// the snapshot or aborts. The caller then starts its access again. IfLocked is
/// ReadWrite for a read, and WriteWrite for a write.
void resolve(Thread &T, Word Record, Access Where, ConflictType IfLocked,
             const Site *Source);

inline bool tryLock(Thread &T, Atomic<Word> &Orec, Word Record) {
  stress::step();
  assert(!ownerOf(Record) && !isSerial(T));
  // Sequentially consistent: acquires the last owner's writes, and precedes the
  // look for visible readers.
  return Orec.replace(Record, T.Fast.LockWord, SeqCst);
}

/// Locks a record, first extending the snapshot if the record is newer. Returns
/// what the record held, which is the attempt's own lock word if it was locked
/// already.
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
  // Release: a thread that sees the record unlocked also sees the data.
  Orec.store(Time, Release);
}

/// Unlocks the record of each entry in the undo log, and leaves Record in it.
/// This is for the algorithms that write in place.
inline void releaseLogged(Thread &T, Word Record) {
  const Word LockWord = T.Fast.LockWord;
  for (const UndoEntry &Entry : undoLog(T))
    // Relaxed: only this thread stores its lock word. An earlier entry may have
    // released the record already.
    if (Atomic<Word> &Orec = orecFor(Entry.Where);
        Orec.load(Relaxed) == LockWord)
      unlock(Orec, Record);
}

/// Takes the commit time of a writer that holds all its locks. If another
/// commit has come since its snapshot, it checks its reads, and may abort.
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

/// With a shared clock, call this before the program goes on after a block. The
/// thread's own commit, or one whose writes it saw, may have privatized data
/// that a doomed attempt is still using. Fast.Bound covers both, so this waits
/// for all attempts with an older snapshot.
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

/// Replaces awaitPrivacy after an abort. The program will not see what the
/// attempt read, so the thread need not wait for those commits.
inline void forgetReads(Thread &T) { T.Fast.Bound = T.Quiesced; }

} // namespace tmdb::snapshot

#endif
