// C allocation in a transaction: a rollback frees, and a free waits until no
// rollback needs the object.
#include "lib/c/Malloc.h"

#include "lib/c/Errno.h"
#include "lib/sync/Atomics.h"
#include "support/LoadedFile.h"
#include "support/Report.h"

#include <algorithm>
#include <malloc.h>
#include <ranges>
#include <stdlib.h>
#include <string.h>

using namespace tmdb;

/// Whether malloc_usable_size belongs to the allocator in use. In a static
/// program it always does, since the link would otherwise fail.
static bool allocatorTellsSizes() {
  enum : uint8_t { Unknown, No, Yes };
  static constinit Atomic<uint8_t> Answer(Unknown);
  // Relaxed, in both: every thread would compute the same answer.
  uint8_t Known = Answer.load(Relaxed);
  if (Known == Unknown) {
    Known = !findDefinition("malloc") ||
                    areDefinedTogether("malloc", "malloc_usable_size")
                ? Yes
                : No;
    Answer.store(Known, Relaxed);
  }
  return Known == Yes;
}

/// The detail is how many bytes count as new memory. The extent may be larger,
/// since the program can use the spare bytes after asking malloc_usable_size or
/// realloc.
static constexpr Resource HeapObject = {
    [](void *Object, Word) { free(Object); },
    [](void *Object, Word) {
      return allocatorTellsSizes() ? malloc_usable_size(Object)
                                   : Resource::UnknownExtent;
    },
    /*HasSizeInDetail=*/true};

void tmdb::freeOnUndo(void *Object, size_t Bytes) {
  releaseOnUndo(HeapObject, Object, 0, Bytes);
}

/// Calls Allocator, and makes a rollback free the result. It treats errno as
/// withErrno does, but uses a barrier only if the allocation fails.
template <typename Callable>
static void *allocate(size_t Size, Callable Allocator) {
  // Volatile: the optimizer believes that malloc leaves errno alone.
  volatile int &Errno = errno;
  const int Before = Errno;
  void *Object = Allocator();
  const int After = Errno;
  Errno = Before;
  if (Object) {
    releaseOnUndo(HeapObject, Object, Size, Size);
    // Count the spare bytes as new memory too. realloc may grow the object into
    // them, and a single store may then cover both old and spare bytes.
    if (Chosen.BuffersWrites)
      noteNewMemory(Object,
                    allocatorTellsSizes() ? malloc_usable_size(Object) : Size);
  } else if (After != Before) {
    setErrno(After);
  }
  return Object;
}

void *tmdb::allocateScratch(size_t Count, size_t Size) {
  const ErrnoGuard Guard;
  void *Memory = malloc(arraySize(Count, Size));
  if (!Memory)
    fatal("out of memory for a C library function's copy of its arguments");
  releaseAtEnd(HeapObject, Memory);
  return Memory;
}

TMDB_EXPORT void *__tmdb_lib_malloc(size_t Size) {
  return allocate(Size, [=] { return malloc(Size); });
}

TMDB_EXPORT void *__tmdb_lib_calloc(size_t Count, size_t Size) {
  return allocate(Count * Size, [=] { return calloc(Count, Size); });
}

TMDB_EXPORT void *__tmdb_lib_aligned_alloc(size_t Alignment, size_t Size) {
  return allocate(Size, [=] { return aligned_alloc(Alignment, Size); });
}

TMDB_EXPORT void *__tmdb_lib_memalign(size_t Alignment, size_t Size) {
  return allocate(Size, [=] { return memalign(Alignment, Size); });
}

TMDB_EXPORT int __tmdb_lib_posix_memalign(void **Result, size_t Alignment,
                                          size_t Size) {
  int Error = 0;
  void *Object = allocate(Size, [&] {
    void *New = nullptr;
    Error = posix_memalign(&New, Alignment, Size);
    return New;
  });
  if (!Error)
    writeShared(*Result, Object);
  return Error;
}

TMDB_EXPORT void __tmdb_lib_free(void *Object) {
  if (Object)
    releaseWhenSafe(HeapObject, Object, 0);
}

/// How many bytes of Object need no barrier, because this attempt allocated
/// them. The search of the log is cut short, so that it costs no more than
/// barriers for Size bytes would.
static size_t privateBytesOf(const void *Object, size_t Size) {
  Thread &T = currentThread();
  for (const Action &Entry :
       entries(T.Actions) | std::views::drop(T.Outermost.ActionMark) |
           std::views::reverse | std::views::take(Size / sizeof(Word)))
    if (Entry.Object == Object && acquiredBy(Entry) == &HeapObject)
      return std::min<size_t>(Size, resourceDetail(Entry));
  return 0;
}

TMDB_EXPORT void *__tmdb_lib_realloc(void *Old, size_t Size) {
  if (!Old)
    return __tmdb_lib_malloc(Size);
  if (Size == 0) {
    __tmdb_lib_free(Old);
    return nullptr;
  }
  const size_t OldSize = malloc_usable_size(Old);
  if (Size <= OldSize && Size > OldSize / 2)
    return Old;
  // The real realloc could not be undone, since it may free the old object. So
  // allocate and copy. An object grows by at least half, so that a series of
  // small steps does not copy everything each time.
  const size_t Ample = OldSize + OldSize / 2;
  void *New = nullptr;
  if (Size > OldSize && Size < Ample)
    New = allocate(Ample, [=] {
      const ErrnoGuard Guard;
      return malloc(Ample);
    });
  if (!New)
    New = __tmdb_lib_malloc(Size);
  if (!New)
    return nullptr;
  const size_t Kept = std::min(Size, OldSize);
  const size_t Private = privateBytesOf(Old, Kept);
  memcpy(New, Old, Private);
  __tmdb_copy(static_cast<char *>(New) + Private,
              static_cast<char *>(Old) + Private, Kept - Private,
              CopyFromShared, nullptr);
  copyPendingUpdates(New, Old, Kept);
  __tmdb_lib_free(Old);
  return New;
}

TMDB_EXPORT void *__tmdb_lib_reallocarray(void *Old, size_t Count,
                                          size_t Size) {
  return __tmdb_lib_realloc(Old, arraySize(Count, Size));
}
