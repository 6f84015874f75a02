// The policies for arbitration: how threads see each other's reads, and abort
// each other. With `Unarbitrated`, neither happens. With `Arbitrated`, each
// attempt has a Verdict that another thread can close to abort it, and may mark
// its reads so that writers find them. An attempt that was aborted in this way
// notices at its next barrier or its commit, and rolls itself back.
#ifndef TMDB_RT_CORE_ALGORITHMS_ARBITRATION_H
#define TMDB_RT_CORE_ALGORITHMS_ARBITRATION_H

#include "core/algorithms/Snapshot.h"
#include "core/state/Transaction.h"

namespace tmdb {

inline bool isAbortedByOther(const Thread &T) {
  // Sequentially consistent: a thread that aborts an attempt does so before it
  // overwrites that attempt's reads or takes a commit time. So an attempt that
  // has seen either also sees the verdict.
  return T.AttemptVerdict.State.load(SeqCst) > Verdict::Decided;
}

/// Rolls the attempt back and retries, if another thread has aborted it.
void heedVerdict(Thread &T, const Site *Source);

/// Starts an attempt that others can abort.
void openVerdict(Thread &T);

/// Closes the verdict of Other's attempt with that number; see Verdict for
/// State. Returns false if the attempt is already decided or over.
bool tryToAbort(Thread &Other, Word Attempt, Word State, Access Where);

/// Tells the other party to abort, unless its outcome is decided.
void abortOther(Thread &T, const Conflict &Met);

/// Whether Other has visibly read that record, and could still commit.
bool isReading(const Thread &Other, Access Where);

/// The number of Other's attempt if its verdict is open, and otherwise 0.
Word attemptOf(const Thread &Other);

/// The policy that does nothing. `Arbitrated` says what each member is for.
struct Unarbitrated {
  static constexpr bool TracksLines = false;

  static void begin(Thread &) {}
  static bool announce(Thread &, Access, const Site *) { return false; }
  static void heed(Thread &, const Site *) {}
  static void evict(Thread &, Access, const Site *) {}
  static void decideCommit(Thread &T) { markCommitted(T); }
  static void end(Thread &) {}
};

struct Arbitrated {
  /// Whether evict must hear of each word, and not only of each record.
  static constexpr bool TracksLines = false;

  static void begin(Thread &T);
  /// Called before a read, to make it visible. Returns whether it has also
  /// logged the read.
  static bool announce(Thread &T, Access Where, const Site *Source);
  /// Called at each access, to notice an abort by another thread.
  static void heed(Thread &T, const Site *Source) {
    if (isAbortedByOther(T)) [[unlikely]]
      heedVerdict(T, Source);
  }
  /// Called after locking a record. Returns once no other thread has a visible
  /// read of it.
  static void evict(Thread &T, Access Where, const Site *Source);
  /// Makes the commit certain, or aborts if another thread has closed the
  /// verdict first.
  static void decideCommit(Thread &T);
  /// Called after a commit or a rollback, to withdraw the visible reads.
  static void end(Thread &T);
};

} // namespace tmdb

#endif
