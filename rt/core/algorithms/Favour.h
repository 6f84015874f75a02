// With sticky reads, a long attempt could lose to short writers for ever. So
// one transaction at a time may be *favoured*: a writer gives way to it rather
// than wipe its marks, while writers of other data go on.
//
// The favour is only advice. A writer that misses it tells the reader as usual,
// and nothing goes wrong. That is why all the accesses here are relaxed.
#ifndef TMDB_RT_CORE_ALGORITHMS_FAVOUR_H
#define TMDB_RT_CORE_ALGORITHMS_FAVOUR_H

#include "core/state/Descriptor.h"

namespace tmdb::sticky {

/// The mark of the thread that was last favoured, or 0.
alignas(CacheLineSize) inline constinit Atomic<Word> FavouredMark = {};

/// Favours the rest of the caller's transaction, unless another has the favour.
/// Returns whether it did. Call it between two attempts.
bool tryToTakeFavour(Thread &T);

/// Whether Other is in a favoured attempt.
bool isFavoured(const Thread &Other);

/// The favoured thread, if it is not T and has marked Record.
Thread *findFavouredReader(const Thread &T, Word Record);

} // namespace tmdb::sticky

#endif
