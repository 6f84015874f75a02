// The default algorithm. Transactions on different data write no common cache
// line, and wait for nobody.
//
// A record has a mark for each thread that has read it since its last write.
// Marks outlast the attempt, so reading the same data again takes no atomic
// operation. A write locks the record, which wipes the marks, and stores in
// place. The readers whose marks it wiped are *displaced*.
//
// Before it commits or aborts, the writer *tells* each displaced reader that is
// in an attempt, by advancing that reader's own clock. A reader looks at its
// clock whenever it meets a record without its mark. If the clock has moved,
// the reader checks that its reads still have their marks, and *answers* by
// publishing the new time. Until then it sees only marked data, which is all
// from before the write, and so is consistent. The writer's thread goes on once
// all have answered or ended, so no doomed attempt can touch what it has made
// private.
//
// A writer does not keep its locks while it waits for a slow answer. It
// releases the records with the flag Unsettled instead. A thread that meets
// such a record may come to rely on that commit, so after its own attempt it
// also waits for all threads that have been told. A writer waits for all of
// them too if it displaces a thread that has committed and is still waiting for
// answers.
//
// Each mark is the bit of one *slot*, and threads beyond the number of slots
// share one mark. They cannot tell whether that mark is still theirs, so each
// of their reads looks at the clock, and they abort when told.
//
// docs/internals/algorithms.md has the argument for the memory orders, and
// test/model checks the protocol exhaustively.
#ifndef TMDB_RT_CORE_ALGORITHMS_STICKY_H
#define TMDB_RT_CORE_ALGORITHMS_STICKY_H

#include "core/algorithms/Favour.h"
#include "core/algorithms/Snapshot.h"

namespace tmdb {
namespace sticky {

/// Whether a writer has told the thread since it last checked its reads.
inline bool isTold(const Thread &T) {
  // Sequentially consistent: of two writers that tell each other, one sees it.
  return T.OwnClock.load(SeqCst) != T.Snapshot;
}

/// Checks the reads and answers, if the thread has been told.
inline void catchUp(Thread &T, const Site *Source) {
  if (isTold(T)) [[unlikely]]
    snapshot::extend(T, Source);
}

/// Sets the thread's mark in the record, as the first step of a read. This may
/// abort. A writer may wipe the mark again at once, so the caller must check it
/// after loading the value.
void mark(Thread &T, Access Where, const Site *Source);

/// Waits for the answers that the thread is owed. Call it after the attempt,
/// before the program goes on.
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

  /// A commit that waits for its answers before it becomes certain, and not
  /// afterwards. Decide runs while the records are still locked, and may abort.
  /// See core/CommitPoint.h.
  static void commitAfterAnswers(Thread &T, FunctionRef<void()> Decide);

  /// The shortcut for locking a record, which calls nothing. The caller must
  /// have room in the undo log, and must log the lock if this succeeds. It must
  /// then test isTold again: another writer may have locked and released the
  /// record between the test here and the lock.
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

  /// The shortcut for a commit that has displaced nobody, and need not check
  /// its reads. Returns false, having done nothing, for any other commit.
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
  /// What a commit leaves in the records that it unlocks. If any of them had
  /// the thread's own mark, all keep it, since the thread is likely to read
  /// them again.
  static Word recordAfterWriting(const Thread &T, Word Marks) {
    return T.WriterMark | (Marks & T.ReaderBit);
  }
};

} // namespace tmdb

#endif
