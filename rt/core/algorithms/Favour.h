// With sticky reads, a long attempt could lose to short writers for ever. So
// one transaction at a time may be *favoured*: writers give way rather than
// wipe its marks, while those that write other data go on. It is only advice. A
// writer that misses it tells the reader as usual, so all accesses here are
// relaxed.
#ifndef TMDB_RT_CORE_ALGORITHMS_FAVOUR_H
#define TMDB_RT_CORE_ALGORITHMS_FAVOUR_H

#include "core/state/Descriptor.h"

namespace tmdb::sticky {

/// The mark of the thread that was last favoured, or 0.
alignas(CacheLineSize) inline constinit Atomic<Word> FavouredMark = {};

/// Between two attempts: favours the rest of the transaction, unless another
/// has the favour. Returns whether it did.
bool tryToTakeFavour(Thread &T);

/// Whether Other is in a favoured attempt.
bool isFavoured(const Thread &Other);

/// The favoured thread, if it is not T and has marked Record.
Thread *findFavouredReader(const Thread &T, Word Record);

} // namespace tmdb::sticky

#endif
