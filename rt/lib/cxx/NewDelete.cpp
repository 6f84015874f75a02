// The replaceable operators new and delete in a transaction. Each calls the
// program's operator: new at once, delete at the commit.
#include "lib/Library.h"
#include "support/Report.h"

#include <stdlib.h>

using namespace tmdb;

// The shared runtime must load without a C++ library. In the archive the
// references are strong, so that they pull the operators into a static link;
// a C program never pulls this file in.
#ifdef TMDB_SHARED_RUNTIME
#define TMDB_OPERATOR extern "C" [[gnu::weak, gnu::visibility("default")]]
#else
#define TMDB_OPERATOR extern "C" [[gnu::visibility("default")]]
#endif

namespace {
/// Stands for std::nothrow_t.
struct NoThrow {};
} // namespace

// An operator is null if a C program has loaded C++ code after the runtime. The
// C heap stands in then, as it does behind the standard operators.

static void *allocateFromHeap(size_t Size, size_t Alignment, bool MayFail) {
  void *Object = nullptr;
  if (posix_memalign(&Object,
                     Alignment < sizeof(void *) ? sizeof(void *) : Alignment,
                     Size ? Size : 1) &&
      !MayFail)
    fatal("out of memory: operator new cannot get %zu bytes", Size);
  return Object;
}

template <typename... Types>
static void deallocate(void (*Operator)(void *, Types...), void *Object,
                       Types... Arguments) {
  if (Operator)
    Operator(Object, Arguments...);
  else
    free(Object);
}

template <auto Delete> static void deleteWithNone(const Action &Entry) {
  deallocate(Delete, Entry.Object);
}
template <auto Delete> static void deleteWithOne(const Action &Entry) {
  deallocate(Delete, Entry.Object, Entry.Details[0]);
}
template <auto Delete> static void deleteWithTwo(const Action &Entry) {
  deallocate(Delete, Entry.Object, Entry.Details[0], Entry.Details[1]);
}

static constexpr NoThrow NoThrowTag;

template <auto Delete> static void deleteNoThrow(const Action &Entry) {
  deallocate(Delete, Entry.Object, static_cast<const void *>(&NoThrowTag));
}
template <auto Delete> static void deleteAlignedNoThrow(const Action &Entry) {
  deallocate(Delete, Entry.Object, Entry.Details[0],
             static_cast<const void *>(&NoThrowTag));
}

template <typename... Types>
static void *allocate(Action::Handler Undo, size_t Alignment, bool MayFail,
                      void *(*Operator)(size_t, Types...), size_t Size,
                      Types... Arguments) {
  void *Object = Operator ? Operator(Size, Arguments...)
                          : allocateFromHeap(Size, Alignment, MayFail);
  if (Object)
    onUndo(Undo, Object, Alignment);
  noteNewMemory(Object, Size);
  return Object;
}

static void defer(Action::Handler Delete, void *Object, Word First = 0,
                  Word Second = 0) {
  if (Object)
    onCommit(Delete, Object, First, Second);
}

static constexpr size_t DefaultAlignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__;

/// The ten operators for objects or for arrays, by the start of their symbols.
/// An alignment is passed as a size_t, and the nothrow tag as a pointer.
#define TMDB_DEFINE_OPERATORS(New, Delete)                                     \
  TMDB_OPERATOR void *New(size_t);                                             \
  TMDB_OPERATOR void *New##RKSt9nothrow_t(size_t, const void *);               \
  TMDB_OPERATOR void *New##St11align_val_t(size_t, size_t);                    \
  TMDB_OPERATOR void *New##St11align_val_tRKSt9nothrow_t(size_t, size_t,       \
                                                         const void *);        \
  TMDB_OPERATOR void Delete(void *);                                           \
  TMDB_OPERATOR void Delete##m(void *, size_t);                                \
  TMDB_OPERATOR void Delete##RKSt9nothrow_t(void *, const void *);             \
  TMDB_OPERATOR void Delete##St11align_val_t(void *, size_t);                  \
  TMDB_OPERATOR void Delete##mSt11align_val_t(void *, size_t, size_t);         \
  TMDB_OPERATOR void Delete##St11align_val_tRKSt9nothrow_t(void *, size_t,     \
                                                           const void *);      \
                                                                               \
  TMDB_EXPORT void *__tmdb_lib_##New(size_t Size) {                            \
    return allocate(deleteWithNone<Delete>, DefaultAlignment, false, New,      \
                    Size);                                                     \
  }                                                                            \
  TMDB_EXPORT void *__tmdb_lib_##New##RKSt9nothrow_t(size_t Size,              \
                                                     const void *Tag) {        \
    return allocate(deleteWithNone<Delete>, DefaultAlignment, true,            \
                    New##RKSt9nothrow_t, Size, Tag);                           \
  }                                                                            \
  TMDB_EXPORT void *__tmdb_lib_##New##St11align_val_t(size_t Size,             \
                                                      size_t Alignment) {      \
    return allocate(deleteWithOne<Delete##St11align_val_t>, Alignment, false,  \
                    New##St11align_val_t, Size, Alignment);                    \
  }                                                                            \
  TMDB_EXPORT void *__tmdb_lib_##New##St11align_val_tRKSt9nothrow_t(           \
      size_t Size, size_t Alignment, const void *Tag) {                        \
    return allocate(deleteWithOne<Delete##St11align_val_t>, Alignment, true,   \
                    New##St11align_val_tRKSt9nothrow_t, Size, Alignment, Tag); \
  }                                                                            \
                                                                               \
  TMDB_EXPORT void __tmdb_lib_##Delete(void *Object) {                         \
    defer(deleteWithNone<Delete>, Object);                                     \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib_##Delete##m(void *Object, size_t Size) {         \
    defer(deleteWithOne<Delete##m>, Object, Size);                             \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib_##Delete##RKSt9nothrow_t(void *Object,           \
                                                       const void *) {         \
    defer(deleteNoThrow<Delete##RKSt9nothrow_t>, Object);                      \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib_##Delete##St11align_val_t(void *Object,          \
                                                        size_t Alignment) {    \
    defer(deleteWithOne<Delete##St11align_val_t>, Object, Alignment);          \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib_##Delete##mSt11align_val_t(                      \
      void *Object, size_t Size, size_t Alignment) {                           \
    defer(deleteWithTwo<Delete##mSt11align_val_t>, Object, Size, Alignment);   \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib_##Delete##St11align_val_tRKSt9nothrow_t(         \
      void *Object, size_t Alignment, const void *) {                          \
    defer(deleteAlignedNoThrow<Delete##St11align_val_tRKSt9nothrow_t>, Object, \
          Alignment);                                                          \
  }

TMDB_DEFINE_OPERATORS(_Znwm, _ZdlPv)
TMDB_DEFINE_OPERATORS(_Znam, _ZdaPv)
