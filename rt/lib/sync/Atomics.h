// What the rest of the library must know of atomics in transactions.
#ifndef TMDB_RT_LIB_SYNC_ATOMICS_H
#define TMDB_RT_LIB_SYNC_ATOMICS_H

#include <stddef.h>

namespace tmdb {

/// For realloc, after it has copied Old to New. Applies to the copy the updates
/// that the transaction has deferred for atomics among those bytes.
void copyPendingUpdates(void *New, const void *Old, size_t Size);

} // namespace tmdb

#endif
