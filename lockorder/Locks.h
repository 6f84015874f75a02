// Creates, finds and ends the records of locks. A lock gets its record at its
// first use. It is *forgotten*, or dead, once it is destroyed, its memory is
// freed, or another lock is found in its place.
#ifndef TMDB_LOCKORDER_LOCKS_H
#define TMDB_LOCKORDER_LOCKS_H

#include "lockorder/AddressMap.h"
#include "lockorder/Native.h"

namespace tmdb::lockorder {

/// Returns null if the operation is on the mutex inside one of libc++'s
/// composite locks, and so is only a step of an operation on that lock.
[[gnu::cold]] Lock *findOrCreateLock(uintptr_t Address, LockKind Kind);

/// Takes no GraphGuard, and so may miss a lock while another lock of the same
/// granule is being removed.
[[gnu::always_inline]] inline Lock *knownLockAt(uintptr_t Address,
                                                LockKind Kind) {
  for (Lock *L = LocksByAddress.near(Address); L; L = load(L->NextInGranule))
    if (L->Address == Address && L->Kind == Kind && !load(L->IsDead) &&
        !native::isReplaced(*L, Address, Kind))
      return L;
  return nullptr;
}

[[gnu::always_inline]] inline Lock *lockAt(uintptr_t Address, LockKind Kind) {
  Lock *Known = knownLockAt(Address, Kind);
  return Known ? Known : findOrCreateLock(Address, Kind);
}

/// Needs a GraphGuard. The lock that an annotation of this address refers to.
/// If a home-made lock and another share the address, it is the home-made one.
Lock &annotatedLock(uintptr_t Address);

/// Needs a GraphGuard. Creates the only lock of the kind Transactions.
Lock &createTransactionsLock();

/// Ends the life of a lock, for an init or destroy call.
void forgetLock(uintptr_t Address, LockKind Kind);
/// Ends the lives of the locks that begin in this memory.
void forgetLocks(uintptr_t Begin, size_t Size);
/// Needs a GraphGuard.
void forget(Lock &L);

/// Call this after memory has moved, or changed its size. Another thread may be
/// reusing the old addresses already. So only the locks that existed before the
/// move go with it, which are those with numbers up to LatestNumber.
void moveLocks(uintptr_t From, size_t OldSize, uintptr_t To, size_t NewSize,
               uint64_t LatestNumber);
uint64_t latestLockNumber();

/// The size of a block from malloc, or 0 for null. If the allocator cannot
/// tell, the result is 1, which covers only a lock at the block's start.
size_t sizeOfBlock(void *Block);
/// Finds out whether the allocator can tell a block's size.
void prepareToForgetBlocks();

/// Needs a GraphGuard. Ends the lock if its memory is gone or holds a new lock,
/// and returns whether it is dead.
bool forgetIfReplaced(Lock &L);
/// Needs a GraphGuard. Does the same for every live lock.
void forgetReplacedLocks();

/// Needs a GraphGuard. Frees the record of a dead lock that no dependency
/// refers to.
void recycleLock(Lock &L);

} // namespace tmdb::lockorder

#endif
