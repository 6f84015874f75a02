// The change from a transaction that can be undone to one that cannot.
#ifndef TMDB_RT_CORE_IRREVOCABLE_H
#define TMDB_RT_CORE_IRREVOCABLE_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// Returns once the transaction runs alone, and none of its open blocks can be
/// undone. A speculative attempt aborts instead, and the next attempt runs
/// alone. At is the operation that asks for this. If At is null, messages name
/// Whole.
void becomeIrrevocable(Thread &T, const Site *At, const Block *Whole);

} // namespace tmdb

#endif
