// Tells a nested block from one that only seems so: one in a signal handler
// that interrupted a transaction, or one after a longjmp out of a transaction.
#ifndef TMDB_RT_CORE_SIGNALS_H
#define TMDB_RT_CORE_SIGNALS_H

#include "core/Threads.h"

namespace tmdb {

/// Stops the program if Nested, begun by a caller whose stack pointer is Here,
/// is such a block.
void checkNesting(const Thread &T, const Block &Nested, Word Here);

} // namespace tmdb

#endif
