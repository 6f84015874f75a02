// Allocation, for the other library functions.
#ifndef TMDB_RT_LIB_C_MALLOC_H
#define TMDB_RT_LIB_C_MALLOC_H

#include "lib/Library.h"

TMDB_EXPORT void *__tmdb_lib_malloc(size_t Size);
TMDB_EXPORT void *__tmdb_lib_calloc(size_t Count, size_t Size);
TMDB_EXPORT void __tmdb_lib_free(void *Object);

namespace tmdb {

/// Makes a rollback free Object, unless it is null. Returns Object.
void *freeOnUndo(void *Object);

/// Private memory that lasts until the transaction ends, however it ends.
void *allocateScratch(size_t Count, size_t Size);

} // namespace tmdb

#endif
