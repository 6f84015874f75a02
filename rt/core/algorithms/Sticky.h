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
// So does a writer that displaces a thread that is still waiting.
//
// Threads beyond the number of slots share one mark. They cannot tell whether
// it is still theirs, so each read looks at the clock, and they abort when
// told.
//
// docs/internals/algorithms.md has the argument for the memory orders, and
// test/model checks the protocol exhaustively.
#ifndef TMDB_RT_CORE_ALGORITHMS_STICKY_H
#define TMDB_RT_CORE_ALGORITHMS_STICKY_H

#include "core/algorithms/Favour.h"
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

/// The first step of a read. May abort. A writer may wipe the mark at once.
void mark(Thread &T, Access Where, const Site *Source);

/// Before the program goes on.
void awaitAnswers(Thread &T);

} // namespace sticky

struct Sticky {
  static void begin(Thread &) {}
  static Word read(Thread &T, Word Address, size_t Size, const Site *Source);
  static Word readForWrite(Thread &T, Word Address, size_t Size,
                           const Site *Source);
  static void write(Thread &T, Word Address, Word Value, size_t Size,
                    const Site *Source);
  static void lockNow(Thread &T, Word Address);
  static void commit(Thread &T);
  static void abandon(Thread &T);

  /// A commit that leaves nobody to wait for. Decide runs while the records are
  /// still locked, and may abort. See CommitPoint.h.
  static void commitAfterAnswers(Thread &T, FunctionRef<void()> Decide);

  /// The usual way to lock, which calls nothing. The caller then logs the lock,
  /// for which there is room, and catches up: a writer may have come and gone
  /// between the look at the clock and the lock.
  static bool tryLockAtOnce(Thread &T, Word Address) {
    Atomic<Word> &Orec = orecFor(Address);
    const Word Record = loadOrec(Orec);
    // Relaxed: see Favour.h.
    if ((Record & (OrecLocked | sticky::FavouredMark.load(Relaxed))) ||
        sticky::isTold(T) || !snapshot::tryLock(T, Orec, Record)) [[unlikely]]
      return false;
    T.Displaced |= Record;
    return true;
  }

  /// The usual commit, which has displaced nobody and has not been told.
  static bool tryCommitAtOnce(Thread &T) {
    const Word Marks = T.Displaced;
    if ((Marks & T.ForeignMarks) || (sticky::isTold(T) && !undoLog(T).empty()))
        [[unlikely]]
      return false;
    setState(T, Status::Committed);
    T.Displaced = 0;
    snapshot::releaseLogged(T, recordAfterWriting(T, Marks));
    return true;
  }

private:
  /// A thread that has read before writing is likely to read again.
  static Word recordAfterWriting(const Thread &T, Word Marks) {
    return T.WriterMark | (Marks & T.ReaderBit);
  }
};

} // namespace tmdb

#endif
