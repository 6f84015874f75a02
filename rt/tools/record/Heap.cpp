// Replaces malloc and its kin while recording and replaying, because the
// addresses that glibc's allocator returns depend on timing. HeapLists.h
// explains how the replacement works.
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/common/Hooks.h"
#include "tools/record/HeapLists.h"
#include "tools/record/Log.h"

#include <malloc.h>
#include <string.h>

namespace tmdb::record {

/// From this size, it is quicker to drop pages than to clear them.
constexpr size_t SparseBlock = 1 << 20;

static void *refuse(int Error) {
  errno = Error;
  return nullptr;
}

static void *hookMalloc(size_t Size) {
  if (mode() == Mode::Off)
    return callNext<hookMalloc>(Size);
  return Size > LargestBlock ? refuse(ENOMEM) : takeBlock(classForSize(Size));
}

static void hookFree(void *Block) {
  if (!isInHeap(Block))
    return hooks::freeInLibrary(Block);
  if (mode() != Mode::Off)
    return returnBlock(Block);
  // The thread has no events now, so a replay could not repeat a change to its
  // lists. The block is therefore never used again.
  if (const size_t Size = sizeOfClass(classOf(Block)); Size >= SpanUnit)
    discardPages(Block, Size);
}

static void *hookCalloc(size_t Count, size_t Size) {
  if (mode() == Mode::Off)
    return callNext<hookCalloc>(Count, Size);
  const size_t Total = arraySize(Count, Size);
  void *Block = hookMalloc(Total);
  if (Block && Total >= SparseBlock)
    discardPages(Block, Total);
  else if (Block)
    memset(Block, 0, Total);
  return Block;
}

static void *hookRealloc(void *Old, size_t Size) {
  if (!Old)
    return hookMalloc(Size);
  if (!isInHeap(Old))
    return callNext<hookRealloc>(Old, Size);
  if (!Size) {
    hookFree(Old);
    return nullptr;
  }
  const size_t OldSize = sizeOfClass(classOf(Old));
  if (Size <= OldSize && Size >= OldSize / 2)
    return Old;
  void *New = hookMalloc(Size);
  if (New) {
    memcpy(New, Old, std::min(Size, OldSize));
    hookFree(Old);
  }
  return New;
}

static void *hookReallocarray(void *Old, size_t Count, size_t Size) {
  return hookRealloc(Old, arraySize(Count, Size));
}

static size_t hookUsableSize(void *Block) {
  return isInHeap(Block) ? sizeOfClass(classOf(Block))
                         : callNext<hookUsableSize>(Block);
}

/// Rounds the size up to a multiple of the alignment. The size of its class is
/// then such a multiple too, and takeSpan aligns blocks accordingly.
static void *allocateAligned(size_t Alignment, size_t Size) {
  if (Alignment > LargestBlock || Size > LargestBlock)
    return refuse(ENOMEM);
  Alignment = std::bit_ceil(Alignment);
  return hookMalloc((std::max<size_t>(Size, 1) + Alignment - 1) & -Alignment);
}

template <bool IsC11> static void *hookAligned(size_t Alignment, size_t Size) {
  return mode() == Mode::Off ? callNext<hookAligned<IsC11>>(Alignment, Size)
                             : allocateAligned(Alignment, Size);
}

template <bool RoundsSize> static void *hookPageAligned(size_t Size) {
  return mode() == Mode::Off ? callNext<hookPageAligned<RoundsSize>>(Size)
                             : allocateAligned(PageSize, Size);
}

static int hookPosixMemalign(void **Result, size_t Alignment, size_t Size) {
  if (mode() == Mode::Off)
    return callNext<hookPosixMemalign>(Result, Alignment, Size);
  if (!std::has_single_bit(Alignment) || Alignment < sizeof(void *))
    return EINVAL;
  void *Block = allocateAligned(Alignment, Size);
  if (!Block)
    return ENOMEM;
  *Result = Block;
  return 0;
}

void hookHeap() {
  const OwnCalls Own;
  // A program that has its own allocator keeps it.
  if (!areDefinedTogether("malloc", "gnu_get_libc_version"))
    return;
  // glibc's allocator still serves the calls that are not recorded. It must not
  // map an arena or a large block, since that would race for addresses with the
  // mapping of a new thread's stack.
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_MAX, 0);
  if (!prepareSpans())
    return;
  hooks::interceptFree(hookFree);
  interpose({hook<hookRealloc>("realloc"),
             hook<hookUsableSize>("malloc_usable_size"),
             hook<hookMalloc>("malloc"), hook<hookCalloc>("calloc"),
             hook<hookReallocarray>("reallocarray"),
             hook<hookAligned<true>>("aligned_alloc"),
             hook<hookAligned<false>>("memalign"),
             hook<hookPageAligned<false>>("valloc"),
             hook<hookPageAligned<true>>("pvalloc"),
             hook<hookPosixMemalign>("posix_memalign")});
}

} // namespace tmdb::record
