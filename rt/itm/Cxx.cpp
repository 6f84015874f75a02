// libitm's ABI: exceptions, and the clones of new and delete.
#include "lib/exceptions/Tracking.h"
#include "libitm.h"

void *_ITM_cxa_allocate_exception(size_t Size) {
  return __tmdb_lib___cxa_allocate_exception(Size);
}

void _ITM_cxa_free_exception(void *Object) {
  __tmdb_lib___cxa_free_exception(Object);
}

void _ITM_cxa_throw(void *Object, void *Type, void (*Destroy)(void *)) {
  __tmdb_lib___cxa_throw(Object, Type, Destroy);
}

void *_ITM_cxa_begin_catch(void *Exception) {
  return __tmdb_lib___cxa_begin_catch(Exception);
}

void _ITM_cxa_end_catch() { __tmdb_lib___cxa_end_catch(); }

// Weak, since a program that replaces an operator may have its own clone.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are not expressions.
#define TMDB_DEFINE_CLONE(Result, Name, Parameters, Arguments)                 \
  TMDB_EXPORT Result __tmdb_lib__Z##Name Parameters;                           \
  TMDB_EXPORT [[gnu::weak]] Result _ZGTt##Name Parameters {                    \
    return __tmdb_lib__Z##Name Arguments;                                      \
  }
// NOLINTEND(bugprone-macro-parentheses)

#define TMDB_DEFINE_CLONES(New, Delete)                                        \
  TMDB_DEFINE_CLONE(void *, New, (size_t Size), (Size))                        \
  TMDB_DEFINE_CLONE(void *, New##RKSt9nothrow_t,                               \
                    (size_t Size, const void *Tag), (Size, Tag))               \
  TMDB_DEFINE_CLONE(void, Delete, (void *Object), (Object))                    \
  TMDB_DEFINE_CLONE(void, Delete##m, (void *Object, size_t Size),              \
                    (Object, Size))                                            \
  TMDB_DEFINE_CLONE(void, Delete##RKSt9nothrow_t,                              \
                    (void *Object, const void *Tag), (Object, Tag))

TMDB_DEFINE_CLONES(nwm, dlPv)
TMDB_DEFINE_CLONES(nam, daPv)

TMDB_EXPORT [[gnu::weak]] void
_ZGTtdlPvmRKSt9nothrow_t(void *Object, size_t Size, const void *) {
  __tmdb_lib__ZdlPvm(Object, Size);
}
