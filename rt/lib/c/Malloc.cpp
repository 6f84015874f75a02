// C allocation in a transaction: a rollback frees, and a free awaits the
// commit.
#include "lib/Library.h"

#include <stdlib.h>

using namespace tmdb;

static void freeObject(const Action &Entry) { free(Entry.Object); }

static void *freeOnUndo(void *Object) {
  if (Object)
    onUndo(freeObject, Object);
  return Object;
}

TMDB_EXPORT void *__tmdb_lib_malloc(size_t Size) {
  return freeOnUndo(malloc(Size));
}

TMDB_EXPORT void *__tmdb_lib_calloc(size_t Count, size_t Size) {
  return freeOnUndo(calloc(Count, Size));
}

TMDB_EXPORT void __tmdb_lib_free(void *Object) {
  if (Object)
    onCommit(freeObject, Object);
}
