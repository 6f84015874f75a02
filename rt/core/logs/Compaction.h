// Removing entries from the middle of logs, so that those of a long attempt
// grow with the memory that it uses, and not with the time that it takes.
#ifndef TMDB_RT_CORE_LOGS_COMPACTION_H
#define TMDB_RT_CORE_LOGS_COMPACTION_H

#include "core/state/Descriptor.h"

#include <span>

namespace tmdb {

/// Removes entries from a log, and moves the rest down. It works up to one mark
/// at a time, so that the caller can update each mark that points into the log.
template <typename Entry, typename Predicate> class Compactor {
public:
  /// Keeps is called with each entry from index From on, and the index that the
  /// entry would get. It returns whether to keep the entry.
  Compactor(Entry *Entries, size_t From, Predicate Keeps)
      : Entries(Entries), Next(From), Kept(From), Keeps(Keeps) {}

  /// Compacts the entries before Mark, and returns Mark's new value. Pass the
  /// marks in rising order, and the log's size last.
  size_t move(size_t Mark) {
    assert(Next <= Mark);
    for (; Next != Mark; ++Next)
      if (Keeps(Entries[Next], Kept))
        Entries[Kept++] = Entries[Next];
    return Kept;
  }

private:
  Entry *Entries;
  size_t Next, Kept;
  Predicate Keeps;
};

/// The open nested scopes that can still be rolled back. The marks of the
/// others are no longer kept up to date.
std::span<Scope> revocableNestedScopes(Thread &T);

/// Removes the actions from ActionMark on that have no handler.
void dropEmptyActions(Thread &T, size_t ActionMark);

// These remove repeated entries from a log that is full, unless that is not
// worth the time. They are safe to call in the middle of a barrier.
void dropRepeatedReads(Thread &T);
void dropRepeatedOldValues(Thread &T);

} // namespace tmdb

#endif
