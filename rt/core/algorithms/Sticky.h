// The default algorithm. Transactions on different data write no common cache
// line, and wait for nobody.
//
// A record has a mark for each thread that has read it since its last write.
// Marks outlast the attempt, so reading the same data again takes no atomic
// operation. A write locks the record, which wipes the marks, and stores in
// place. Before it commits or aborts, the writer *tells* those displaced
// readers that are in an attempt, by advancing each one's own clock. A reader
// looks at its clock whenever it meets a record without its mark. If that has
// moved, it checks that its reads still have their marks, and *answers* by
// publishing the new time. Until then it sees only marked data, which is a
// consistent past. The writer's thread goes on once all have answered or ended,
// so no doomed attempt can touch what it has made private.
//
// A writer does not keep its locks for a slow answer. It then releases them as
// Unsettled, and whoever meets such a record waits in its turn for all who have
// been told.
//
// Threads beyond the number of slots share one mark. They cannot tell whether
// it is still theirs, so each read looks at the clock, and they abort when
// told.
//
// docs/algorithms.md has the argument for the memory orders, and test/model
// checks the protocol exhaustively.
#ifndef TMDB_RT_CORE_ALGORITHMS_STICKY_H
#define TMDB_RT_CORE_ALGORITHMS_STICKY_H

#include "core/algorithms/Snapshot.h"

namespace tmdb {
namespace sticky {

inline bool isTold(const Thread &T) {
  // Sequentially consistent: of two writers that tell each other, one sees it.
  return T.OwnClock.load(SeqCst) != T.Snapshot;
}

/// Checks the reads and answers, if the thread has been told.
inline void catchUp(Thread &T, const Site *Source) {
  if (isTold(T)) [[unlikely]]
    snapshot::extend(T, Source);
}

/// Other threads' marks, and Unsettled.
inline Word foreignMarks(const Thread &T) {
  return T.Displaced & ~(WriterField | (T.ReaderBit & ~SlotlessReaders));
}

/// For a record that is not the thread's own: returns it once it is unlocked,
/// and the thread has caught up with whoever released it.
Word awaitRecord(Thread &T, Access Where, ConflictType IfLocked,
                 const Site *Source);

/// Leaves in Displaced only whom to wait for. Returns whether there are any.
bool tell(Thread &T);
/// Returns whether all have answered in a moment.
bool awaitBriefly(Thread &T);
/// Before the program goes on.
void awaitAnswers(Thread &T);

} // namespace sticky

struct Sticky {
  static void begin(Thread &) {}
  static Word read(Thread &T, Word Address, size_t Size, const Site *Source);

  static Word readForWrite(Thread &T, Word Address, size_t Size,
                           const Site *Source) {
    lockAndLog(T, makeAccess(Address, Size), 0, ConflictType::ReadWrite,
               Source);
    logRead(T, makeAccess(Address, Size));
    return loadBytes(Address, Size);
  }

  static void write(Thread &T, Word Address, Word Value, size_t Size,
                    const Site *Source) {
    lockAndLog(T, makeAccess(Address, Size), Size, ConflictType::WriteWrite,
               Source);
    stress::step();
    storeBytes(Address, Value, Size);
  }

  static void lockNow(Thread &T, Word Address) {
    lockAndLog(T, makeAccess(Address, 1), 0, ConflictType::WriteWrite, nullptr);
  }

  static void commit(Thread &T) {
    if (undoLog(T).empty())
      return setState(T, Status::Committed);
    setState(T, Status::Committing);
    // A thread that has read before writing is likely to read again.
    Word Record = T.WriterMark | (T.Displaced & T.ReaderBit);
    T.Displaced = sticky::foreignMarks(T);
    const bool Waits = T.Displaced && sticky::tell(T);
    stress::step();
    if (sticky::isTold(T) && !stress::isPlanted(stress::Fault::SkipValidation))
        [[unlikely]]
      snapshot::validate(T, nullptr);
    setState(T, Status::Committed);
    if (Waits && !sticky::awaitBriefly(T))
      Record |= Unsettled;
    snapshot::releaseLogged(T, Record);
  }

  static void abandon(Thread &T);

private:
  /// With no bytes to save, the entry only names the lock.
  static void lockAndLog(Thread &T, Access Where, size_t Saved,
                         ConflictType IfLocked, const Site *Source) {
    makeRoomToUndo(T);
    Atomic<Word> &Orec = orecFor(Where);
    for (Word Record = loadOrec(Orec); Record != T.Fast.LockWord;
         Record = loadOrec(Orec)) {
      if ((Record & OrecLocked) || sticky::isTold(T)) [[unlikely]]
        Record = sticky::awaitRecord(T, Where, IfLocked, Source);
      if (snapshot::tryLock(T, Orec, Record)) {
        T.Displaced |= Record;
        break;
      }
    }
    logOldValue(T, accessAddress(Where), Saved);
    // A writer may have come and gone since the look before the lock.
    sticky::catchUp(T, Source);
  }
};

} // namespace tmdb

#endif
