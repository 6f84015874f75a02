// Under ASan, containers poison their spare capacity. A transaction removes
// poison when a container grows, but never adds any, since a rollback may bring
// the removed elements back.
#include "lib/Library.h"

using Unpoison = void (*)(const void *Begin, size_t Size);

TMDB_EXPORT void __tmdb_lib_annotate_vector(Unpoison Allow, const char *,
                                            const char *, const char *OldEnd,
                                            const char *NewEnd) {
  if (NewEnd > OldEnd)
    Allow(OldEnd, NewEnd - OldEnd);
}

TMDB_EXPORT void __tmdb_lib_annotate_deque(Unpoison Allow, const char *,
                                           const char *, const char *,
                                           const char *, const char *NewBegin,
                                           const char *NewEnd) {
  Allow(NewBegin, NewEnd - NewBegin);
}
