// Allocation, for the other library functions.
#ifndef TMDB_RT_LIB_C_MALLOC_H
#define TMDB_RT_LIB_C_MALLOC_H

#include "lib/Library.h"

TMDB_EXPORT void *__tmdb_lib_malloc(size_t Size);
TMDB_EXPORT void *__tmdb_lib_calloc(size_t Count, size_t Size);
TMDB_EXPORT void __tmdb_lib_free(void *Object);

namespace tmdb {

/// Makes a rollback free Object, of about that many bytes, which the C library
/// has allocated.
void freeOnUndo(void *Object, size_t Bytes);

/// Allocates private memory, which the caller frees with releaseEarly. If a
/// rollback or an exception skips that call, the end of the transaction frees
/// it.
void *allocateScratch(size_t Count, size_t Size);

} // namespace tmdb

#endif
