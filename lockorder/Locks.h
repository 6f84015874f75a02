// The lives of locks.
#ifndef TMDB_LOCKORDER_LOCKS_H
#define TMDB_LOCKORDER_LOCKS_H

#include "lockorder/AddressMap.h"
#include "lockorder/Native.h"

namespace tmdb::lockorder {

/// Null if the operation is an inner step of a lock of another kind.
[[gnu::cold]] Lock *findOrCreateLock(uintptr_t Address, LockKind Kind);

/// Takes no global lock. It may miss a lock whose neighbour is being removed.
[[gnu::always_inline]] inline Lock *knownLockAt(uintptr_t Address,
                                                LockKind Kind) {
  for (Lock *L = LocksByAddress.near(Address); L; L = load(L->Neighbour))
    if (L->Address == Address && L->Kind == Kind && !load(L->IsDead) &&
        !native::isReplaced(*L, Address, Kind))
      return L;
  return nullptr;
}

[[gnu::always_inline]] inline Lock *lockAt(uintptr_t Address, LockKind Kind) {
  Lock *Known = knownLockAt(Address, Kind);
  return Known ? Known : findOrCreateLock(Address, Kind);
}

/// Under a GraphGuard: the lock that an annotation means.
Lock &annotatedLock(uintptr_t Address);

/// Under a GraphGuard: the one of kind Transactions.
Lock &createTransactionsLock();

/// For an init or destroy call.
void forgetLock(uintptr_t Address, LockKind Kind);
/// Ends the lives of the locks that begin in this memory.
void forgetLocks(uintptr_t Begin, size_t Size);
/// Under a GraphGuard.
void forget(Lock &L);

/// Memory has moved, or changed its size. Another thread may be reusing the old
/// addresses already, so only locks up to LatestNumber go with it.
void moveLocks(uintptr_t From, size_t OldSize, uintptr_t To, size_t NewSize,
               uint64_t LatestNumber);
uint64_t latestLockNumber();

/// Block is null, or from malloc.
size_t sizeOfBlock(void *Block);
/// Finds out whether the allocator can tell a block's size.
void prepareToForgetBlocks();

/// Under a GraphGuard. Returns whether the lock is dead.
bool forgetIfReplaced(Lock &L);
/// Under a GraphGuard: ends the locks whose memory is gone or holds a new one.
void forgetReplacedLocks();

/// Under a GraphGuard: for a dead lock that no dependency refers to.
void recycleLock(Lock &L);

} // namespace tmdb::lockorder

#endif
