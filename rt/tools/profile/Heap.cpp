// Hooks on the allocator record the start of each heap block in shadow memory.
// To find the block that contains an address, a search goes backwards from the
// address to the nearest start. Small, medium and large blocks have separate
// tables, with coarser steps for the larger ones, so that no search is long.
#include "tools/profile/Heap.h"

#include "support/Interpose.h"
#include "tools/common/Hooks.h"
#include "tools/common/Shadow.h"

#include <algorithm>
#include <bit>
#include <type_traits>

namespace tmdb::profile {
namespace {

/// The size of a heap block, and the number of the path of calls that allocated
/// it. Both are zero for an unknown block.
struct Origin {
  size_t Size = 0;
  uint32_t Path = 0;
};

/// The table for one class of sizes, up to Largest. It has an entry for each
/// Granule bytes of memory. The blocks of the class must begin at least that
/// far apart, so that at most one begins in each granule.
template <uintptr_t Granule, size_t Largest> class BlockStarts {
public:
  void add(uintptr_t Begin, size_t Size, uint32_t Path) {
    set(Table.obtain(Begin).Entries[Begin % LeafSpan / Granule],
        {Path, Bits(Begin % Granule / Alignment), Bits(Size)});
  }

  Origin remove(uintptr_t Begin) {
    Leaf *In = Table.find(Begin);
    if (!In)
      return {};
    Bits &Entry = In->Entries[Begin % LeafSpan / Granule];
    const BlockStart Old = get(Entry);
    if (!Old.Size || Old.Offset != Begin % Granule / Alignment)
      return {};
    set(Entry, {});
    return {Old.Size, static_cast<uint32_t>(Old.Path)};
  }

  HeapBlock find(uintptr_t Address) const {
    for (uintptr_t At = Address - Address % Granule;
         At + Largest + Granule > Address && At; At -= Granule) {
      const Leaf *In = Table.find(At);
      if (!In) {
        At -= At % LeafSpan;
        if (!At)
          break;
        continue;
      }
      const BlockStart Found = get(In->Entries[At % LeafSpan / Granule]);
      const uintptr_t Begin = At + Found.Offset * Alignment;
      if (!Found.Size || Begin > Address)
        continue;
      if (Address - Begin >= Found.Size)
        break;
      return {Begin, Found.Size, pathNumbered(Found.Path)};
    }
    return {};
  }

  static constexpr size_t LargestSize = Largest;

private:
  static constexpr uintptr_t Alignment = 8;

  static constexpr unsigned OffsetBits = std::countr_zero(Granule / Alignment);
  /// The entries for small blocks compete with the program's data for the
  /// cache, so entries have only 32 bits where that is enough.
  using Bits = std::conditional_t<
      PathNumberBits + OffsetBits + std::bit_width(Largest) <= 32, uint32_t,
      uint64_t>;

  struct BlockStart {
    Bits Path : PathNumberBits;
    /// Where the block begins within its granule, in units of Alignment.
    Bits Offset : OffsetBits;
    Bits Size : 8 * sizeof(Bits) - PathNumberBits - OffsetBits;
  };
  struct Leaf {
    Bits Entries[LeafSpan / Granule];
  };

  // Acquire and release: a thread that reads the number of a path also sees the
  // path that was stored under that number.
  static BlockStart get(const Bits &Entry) {
    return std::bit_cast<BlockStart>(atomically(Entry).load(Acquire));
  }
  static void set(Bits &Entry, BlockStart New) {
    atomically(Entry).store(std::bit_cast<Bits>(New), Release);
  }

  Shadow<Leaf> Table;
};

constinit BlockStarts<16, 1024> Small;
constinit BlockStarts<1024, 128 << 10> Medium;
/// Only the first gibibyte of a larger block is known to belong to it.
constinit BlockStarts<128 << 10, (size_t{1} << 30) - 1> Large;

[[gnu::always_inline]] inline void remember(void *Block, Origin Made) {
  if (!Made.Path)
    return;
  const auto Begin = std::bit_cast<uintptr_t>(Block);
  if (Made.Size <= Small.LargestSize) [[likely]]
    Small.add(Begin, Made.Size, Made.Path);
  else if (Made.Size <= Medium.LargestSize)
    Medium.add(Begin, Made.Size, Made.Path);
  else
    Large.add(Begin, std::min(Made.Size, Large.LargestSize), Made.Path);
}

void note(void *Block, size_t Size, const uint64_t *Slot) {
  if (Block && Size) [[likely]]
    remember(Block, {Size, numberOfPath(Slot)});
}

[[gnu::always_inline]] inline Origin forget(void *Block) {
  if (!Block)
    return {};
  const auto Begin = std::bit_cast<uintptr_t>(Block);
  if (const Origin Old = Small.remove(Begin); Old.Size) [[likely]]
    return Old;
  const Origin Old = Medium.remove(Begin);
  return Old.Size ? Old : Large.remove(Begin);
}

// The stack slot that holds the hook's return address. This is a macro because
// the builtin must be evaluated in the hook itself.
#define TMDB_RETURN_SLOT                                                       \
  (static_cast<uint64_t *>(__builtin_frame_address(0)) + 1)

void *hookMalloc(size_t Size) {
  void *Block = callNext<hookMalloc>(Size);
  note(Block, Size, TMDB_RETURN_SLOT);
  return Block;
}

void *hookCalloc(size_t Count, size_t Size) {
  void *Block = callNext<hookCalloc>(Count, Size);
  note(Block, Count * Size, TMDB_RETURN_SLOT);
  return Block;
}

void *hookRealloc(void *Old, size_t Size) {
  // Forget the block before the call, since another thread may be given its
  // address as soon as realloc has freed it.
  const Origin Before = forget(Old);
  void *Block = callNext<hookRealloc>(Old, Size);
  if (!Block && Size)
    remember(Old, Before);
  note(Block, Size, TMDB_RETURN_SLOT);
  return Block;
}

/// aligned_alloc and memalign each need a hook of their own, which is all that
/// IsC11 is for.
template <bool IsC11> void *hookAligned(size_t Alignment, size_t Size) {
  void *Block = callNext<hookAligned<IsC11>>(Alignment, Size);
  note(Block, Size, TMDB_RETURN_SLOT);
  return Block;
}

int hookPosixMemalign(void **Result, size_t Alignment, size_t Size) {
  const int Error = callNext<hookPosixMemalign>(Result, Alignment, Size);
  if (!Error)
    note(*Result, Size, TMDB_RETURN_SLOT);
  return Error;
}

} // namespace

void watchHeap(Tool Self) {
  prepareAllocationPaths();
  Self.on(hooks::BeforeFree, [](void *Block) { forget(Block); });
  hooks::interceptFree();
  interpose({hook<hookRealloc>("realloc"), hook<hookMalloc>("malloc"),
             hook<hookCalloc>("calloc"),
             hook<hookAligned<true>>("aligned_alloc"),
             hook<hookAligned<false>>("memalign"),
             hook<hookPosixMemalign>("posix_memalign")});
}

HeapBlock findHeapBlock(uintptr_t Address) {
  HeapBlock Found = Small.find(Address);
  if (!Found.Path)
    Found = Medium.find(Address);
  return Found.Path ? Found : Large.find(Address);
}

} // namespace tmdb::profile
