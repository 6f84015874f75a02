// The allocator of a recorded run. Which block an allocation gets depends only
// on the thread's own calls and its Heap events, so a replay gets the same.
//
// Each thread has a list of free blocks for each size class. A list that grows
// too long donates a batch of blocks to its class's shared pool. An empty list
// takes a batch from that pool, or else a new span (see HeapSpans.h). Only
// these three steps are events. A transaction never uses the pools, so a list
// that it has emptied or overfilled is balanced before later transactions.
#ifndef TMDB_RT_TOOLS_RECORD_HEAPLISTS_H
#define TMDB_RT_TOOLS_RECORD_HEAPLISTS_H

#include "tools/record/HeapSpans.h"

namespace tmdb::record {

struct FreeBlock {
  FreeBlock *Next;
  /// These two are set only in the first block of a batch.
  uintptr_t NextBatch : 48;
  uintptr_t BatchSize : 16;
};

struct alignas(32) FreeList {
  FreeBlock *First;
  uint64_t Count;
  /// With more blocks than this, the list donates a batch.
  uint32_t Limit;
  /// A hash of the addresses of all blocks that were freed to the list. It
  /// tells a replay whether the list is still as it was in the recording.
  uint32_t FreeHash;
  /// How many blocks the list should have when a transaction begins.
  uint32_t Reserve;
  /// The class is in ThreadHeap::Watched.
  bool IsWatched;
  /// The pool could not fill the reserve.
  bool IsStarved;
};

struct ThreadHeap {
  FreeList Lists[ClassCount];
  /// The classes whose lists became empty or too long inside a transaction.
  uint8_t Watched[ClassCount];
  unsigned WatchedCount;
  /// How many more transactions may begin before those lists are balanced.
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

/// Donates each watched list's surplus, and fills up its reserve.
[[gnu::cold]] void balanceWatchedLists();

// None of the following may be called in Mode::Off.

/// Call it before a transaction's first attempt.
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
