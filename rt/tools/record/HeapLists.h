// Each thread's free blocks. Which block an allocation gets depends only on the
// thread's own calls and its Heap events.
#ifndef TMDB_RT_TOOLS_RECORD_HEAPLISTS_H
#define TMDB_RT_TOOLS_RECORD_HEAPLISTS_H

#include "tools/record/HeapSpans.h"

namespace tmdb::record {

struct FreeBlock {
  FreeBlock *Next;
  /// In the first block of a batch in a pool.
  uintptr_t NextBatch : 48;
  uintptr_t BatchSize : 16;
};

struct alignas(32) FreeList {
  FreeBlock *First;
  uint64_t Count;
  /// With more blocks than this, it donates.
  uint32_t Limit;
  /// A hash of all that was freed to it. It tells a replay whether the list is
  /// still as it was in the recording.
  uint32_t FreeHash;
  /// How many blocks a transaction should find in it.
  uint32_t Reserve;
  bool IsWatched;
  /// The pool could not fill the reserve.
  bool IsStarved;
};

struct ThreadHeap {
  FreeList Lists[ClassCount];
  /// The classes that ran dry or over in a transaction.
  uint8_t Watched[ClassCount];
  unsigned WatchedCount;
  /// How many more transactions may begin before those are looked at.
  unsigned BeginsUntilBalancing;
};

inline constinit thread_local ThreadHeap *OwnHeap = nullptr;

[[gnu::cold]] ThreadHeap &createThreadHeap();
/// Returns the list's new first block, or null if there is no memory.
[[gnu::cold]] FreeBlock *refill(unsigned Class);
[[gnu::cold]] void donateSurplus(unsigned Class);

inline FreeList &ownList(unsigned Class) {
  return (OwnHeap ? *OwnHeap : createThreadHeap()).Lists[Class];
}

[[gnu::cold]] void balanceWatchedLists();

// None of these is for Mode::Off.

/// Before its first attempt.
inline void prepareHeapForTransaction() {
  if (OwnHeap && !OwnHeap->BeginsUntilBalancing--)
    balanceWatchedLists();
}

inline void *takeBlock(unsigned Class) {
  FreeList &List = ownList(Class);
  FreeBlock *Block = List.First;
  if (!Block && !(Block = refill(Class)))
    return nullptr;
  List.First = Block->Next;
  --List.Count;
  return Block;
}

inline void returnBlock(void *Block) {
  const unsigned Class = classOf(Block);
  FreeList &List = ownList(Class);
  static_cast<FreeBlock *>(Block)->Next = List.First;
  List.First = static_cast<FreeBlock *>(Block);
  List.FreeHash = List.FreeHash * 33 + reinterpret_cast<uintptr_t>(Block) / 16;
  if (++List.Count > List.Limit)
    donateSurplus(Class);
}

} // namespace tmdb::record

#endif
