// How threads see each other's reads, and abort each other. There are two
// policies here: in one, neither happens.
#ifndef TMDB_RT_CORE_ALGORITHMS_ARBITRATION_H
#define TMDB_RT_CORE_ALGORITHMS_ARBITRATION_H

#include "core/algorithms/Snapshot.h"
#include "core/state/Transaction.h"

namespace tmdb {

inline bool isAbortedByOther(const Thread &T) {
  // Sequentially consistent: whoever aborts an attempt does so before it writes
  // what that has read, or takes a time.
  return T.AttemptVerdict.State.load(SeqCst) > Verdict::Decided;
}

/// Aborts if another thread has said so.
void heedVerdict(Thread &T, const Site *Source);

/// Starts an attempt that others can abort.
void openVerdict(Thread &T);

/// False if that attempt of Other's is decided or over.
bool tryToAbort(Thread &Other, Word Attempt, Word State, Access Where);

/// Tells the other party to abort, unless its outcome is decided.
void abortOther(Thread &T, const Conflict &Met);

/// Whether Other has visibly read that record, and could still commit.
bool isReading(const Thread &Other, Access Where);

/// Changes whenever Other starts, or is decided.
Word attemptOf(const Thread &Other);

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
  /// Before a read. Returns whether it has logged it.
  static bool announce(Thread &T, Access Where, const Site *Source);
  static void heed(Thread &T, const Site *Source) {
    if (isAbortedByOther(T)) [[unlikely]]
      heedVerdict(T, Source);
  }
  /// After taking a lock: returns once no visible reader of it is left.
  static void evict(Thread &T, Access Where, const Site *Source);
  /// The commit point, unless another thread has aborted the attempt.
  static void decideCommit(Thread &T);
  static void end(Thread &T);
};

} // namespace tmdb

#endif
