// The replaceable operators new and delete in a transaction. Each calls the
// program's operator. It calls new at once, and delete once no rollback needs
// the object.
#include "lib/Library.h"
#include "lib/cxx/AllocationDetail.h"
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

// An operator is null if a C program has loaded C++ code after the runtime. The
// C heap is used then, which is what the standard operators would use.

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

static const void *noThrowTag(Word) {
  // Stands for std::nothrow.
  static constexpr char Tag = 0;
  return &Tag;
}

/// The resource for objects that the operator Delete frees. Each Part computes
/// one of the operator's further arguments from the detail.
template <auto Delete, auto... Part>
static constexpr Resource DeletedBy = {
    [](void *Object, [[maybe_unused]] Word Detail) {
      deallocate(Delete, Object, Part(Detail)...);
    },
    [](void *, Word Detail) { return sizeIn(Detail); },
    /*HasSizeInDetail=*/true};

template <typename... Types>
static void *allocate(const Resource &Kind, size_t Alignment, bool MayFail,
                      void *(*Operator)(size_t, Types...), size_t Size,
                      Types... Arguments) {
  void *Object = Operator ? Operator(Size, Arguments...)
                          : allocateFromHeap(Size, Alignment, MayFail);
  if (Object)
    releaseOnUndo(Kind, Object, detailOf(Size, Alignment), Size);
  noteNewMemory(Object, Size);
  return Object;
}

static void defer(const Resource &Kind, void *Object, size_t Size,
                  size_t Alignment) {
  if (Object)
    releaseWhenSafe(Kind, Object, detailOf(Size, Alignment));
}

static constexpr size_t DefaultAlignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__;

// Each of these declares an operator, and defines its transactional version.

#define TMDB_NEW(Name, Parameters, Kind, Alignment, MayFail, ...)              \
  TMDB_OPERATOR void *Name Parameters;                                         \
  TMDB_EXPORT void *__tmdb_lib_##Name Parameters {                             \
    return allocate(Kind, Alignment, MayFail, Name, __VA_ARGS__);              \
  }
#define TMDB_DELETE(Name, Parameters, Size, Alignment, ...)                    \
  TMDB_OPERATOR void Name Parameters;                                          \
  TMDB_EXPORT void __tmdb_lib_##Name Parameters {                              \
    defer(DeletedBy<Name __VA_OPT__(, ) __VA_ARGS__>, Object, Size,            \
          Alignment);                                                          \
  }

/// Defines the ten operators for objects, or those for arrays. New and Delete
/// are the starts of their mangled names. An alignment is passed as a size_t,
/// and the nothrow tag as a pointer.
#define TMDB_DEFINE_OPERATORS(New, Delete)                                     \
  TMDB_DELETE(Delete, (void *Object), 0, 1)                                    \
  TMDB_DELETE(Delete##m, (void *Object, size_t Size), Size, 1, sizeIn)         \
  TMDB_DELETE(Delete##RKSt9nothrow_t, (void *Object, const void *), 0, 1,      \
              noThrowTag)                                                      \
  TMDB_DELETE(Delete##St11align_val_t, (void *Object, size_t Alignment), 0,    \
              Alignment, alignmentIn)                                          \
  TMDB_DELETE(Delete##mSt11align_val_t,                                        \
              (void *Object, size_t Size, size_t Alignment), Size, Alignment,  \
              sizeIn, alignmentIn)                                             \
  TMDB_DELETE(Delete##St11align_val_tRKSt9nothrow_t,                           \
              (void *Object, size_t Alignment, const void *), 0, Alignment,    \
              alignmentIn, noThrowTag)                                         \
  TMDB_NEW(New, (size_t Size), DeletedBy<Delete>, DefaultAlignment, false,     \
           Size)                                                               \
  TMDB_NEW(New##RKSt9nothrow_t, (size_t Size, const void *Tag),                \
           DeletedBy<Delete>, DefaultAlignment, true, Size, Tag)               \
  TMDB_NEW(New##St11align_val_t, (size_t Size, size_t Alignment),              \
           (DeletedBy<Delete##St11align_val_t, alignmentIn>), Alignment,       \
           false, Size, Alignment)                                             \
  TMDB_NEW(New##St11align_val_tRKSt9nothrow_t,                                 \
           (size_t Size, size_t Alignment, const void *Tag),                   \
           (DeletedBy<Delete##St11align_val_t, alignmentIn>), Alignment, true, \
           Size, Alignment, Tag)

TMDB_DEFINE_OPERATORS(_Znwm, _ZdlPv)
TMDB_DEFINE_OPERATORS(_Znam, _ZdaPv)
