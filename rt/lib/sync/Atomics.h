// What the rest of the library must know of atomics in transactions.
#ifndef TMDB_RT_LIB_SYNC_ATOMICS_H
#define TMDB_RT_LIB_SYNC_ATOMICS_H

#include <stddef.h>

namespace tmdb {

/// After bytes have been copied into new memory: adds what the transaction has
/// yet to do to atomics among them.
void copyPendingUpdates(void *New, const void *Old, size_t Size);

} // namespace tmdb

#endif
