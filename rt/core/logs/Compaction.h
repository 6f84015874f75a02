// Removing entries from the middle of logs, so that those of a long attempt
// grow with the memory that it uses, and not with the time that it takes.
#ifndef TMDB_RT_CORE_LOGS_COMPACTION_H
#define TMDB_RT_CORE_LOGS_COMPACTION_H

#include "core/state/Descriptor.h"

#include <span>

namespace tmdb {

/// Closes the gaps that entries leave in a log, a part at a time, so that the
/// marks that point into the log can follow.
template <typename Entry, typename Predicate> class Compactor {
public:
  /// Keeps is given an entry, and the index that it would get.
  Compactor(Entry *Entries, size_t From, Predicate Keeps)
      : Entries(Entries), Next(From), Kept(From), Keeps(Keeps) {}

  /// Marks must come in their order. The log's size is the last.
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

/// The marks of the other open scopes have lost their meaning.
std::span<Scope> revocableNestedScopes(Thread &T);

/// Those from ActionMark on that have no handler.
void dropEmptyActions(Thread &T, size_t ActionMark);

// For a log that is full. These may decline, and a barrier may call them.
void dropRepeatedReads(Thread &T);
void dropRepeatedOldValues(Thread &T);

} // namespace tmdb

#endif
