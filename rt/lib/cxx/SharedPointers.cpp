// shared_ptr and weak_ptr in transactions, and what code outside them does so
// that it sees only committed work. Claims.h explains how.
#include "core/Resources.h"
#include "core/Sanitizers.h"
#include "core/Transaction.h"
#include "core/Watch.h"
#include "lib/Clones.h"
#include "lib/Library.h"
#include "lib/cxx/ClaimedCount.h"
#include "support/Report.h"
#include "support/Wait.h"

#include <stdlib.h>

using namespace tmdb;

static void release(ReferenceCount Count);

// What the library does outside transactions.

static void releaseDirectly(ReferenceCount Count);

static void destroyDirectly(ReferenceCount Count) {
  announceAcquire(Count.address());
  Count.virtualTable()[Count.lastReleaseSlot()](Count.Block);
  if (!Count.IsWeak)
    releaseDirectly(Count.weak());
}

static void releaseDirectly(ReferenceCount Count) {
  announceRelease(Count.address());
  if (Count.decrement())
    destroyDirectly(Count);
}

// The end of a claim.

/// For a reference that became the last while the claim lasted. The destructor
/// may touch what transactions share.
static void releaseInNewTransaction(ReferenceCount Count) {
  runAtomically(
      [](void *Count) { release(*static_cast<ReferenceCount *>(Count)); },
      [](void *Count) {
        releaseDirectly(*static_cast<ReferenceCount *>(Count));
      },
      &Count);
}

static void settleAsCommitted(const Action &Entry) {
  auto *Own = static_cast<Claim *>(Entry.Object);
  const ReferenceCount Count = Own->Key.Count;
  const bool IsSettled = ClaimedCount(Own->Key).settle(*Own, true);
  free(Own);
  if (!IsSettled)
    releaseInNewTransaction(Count);
}

static void settleAsUndone(const Action &Entry) {
  auto *Own = static_cast<Claim *>(Entry.Object);
  const ReferenceCount Count = Own->Key.Count;
  const bool IsSettled = ClaimedCount(Own->Key).settle(*Own, false);
  free(Own);
  if (!IsSettled)
    afterRollback(
        [](const Action &Work) {
          releaseInNewTransaction({Work.Object, CxxLibrary(Work.Details[0]),
                                   bool(Work.Details[1])});
        },
        Count.Block, Word(Count.Library), Count.IsWeak);
}

static void revive(const Action &Entry) {
  auto &Own = *static_cast<Claim *>(Entry.Object);
  ClaimedCount(Own.Key).revive(Own);
}

// Inside transactions.

/// Applies Operation to the transaction's claim, which it makes if need be.
static bool changeCount(ReferenceCount Count,
                        bool (ClaimedCount::*Operation)(Claim &)) {
  Thread &T = currentThread();
  lockNow(Count.address());
  Claim *Own = ClaimBucket::of(Count).isEmpty()
                   ? nullptr
                   : ClaimedCount({Count}).ownClaim();
  const bool IsNew = !Own;
  if (IsNew) {
    Own = static_cast<Claim *>(malloc(sizeof(Claim)));
    if (!Own)
      fatal("out of memory: a transaction cannot copy or release a shared_ptr");
    *Own = {{Count}, Claim::OfTransaction, Answer::Pending, &T, T.Begun};
  } else {
    savePrivate(&Own->Change, sizeof(Own->Change));
  }

  bool Result;
  {
    ClaimedCount Claimed({Count});
    if (IsNew)
      Claimed.add(*Own);
    Result = (Claimed.*Operation)(*Own);
  }

  const Action End = {
      .OnUndo = settleAsUndone, .OnFinal = settleAsCommitted, .Object = Own};
  if (!oldestRevocableScope(T)) {
    settleAsCommitted(End);
    return Result;
  }
  if (IsNew)
    logAction(T, End);
  if (Result && Operation == &ClaimedCount::release)
    onUndo(revive, Own);
  return Result;
}

/// No other thread can reach a control block that the attempt has allocated, so
/// it needs no claim, which would also keep its memory from being reclaimed. If
/// Count is in such a block, makes a rollback restore it.
static bool saveIfPrivate(ReferenceCount Count) {
  Thread &T = currentThread();
  const Scope *Oldest = oldestRevocableScope(T);
  if (!Oldest || !findAction(T, *Oldest, Count.Block, [](const Action &Each) {
        return acquiredBy(Each) != nullptr;
      }))
    return false;
  savePrivate(Count.address(), Count.size());
  return true;
}

static bool acquire(ReferenceCount Count) {
  return saveIfPrivate(Count) ? Count.incrementUnlessZero()
                              : changeCount(Count, &ClaimedCount::acquire);
}

static void release(ReferenceCount Count) {
  const bool WasLast = saveIfPrivate(Count)
                           ? Count.decrement()
                           : changeCount(Count, &ClaimedCount::release);
  if (!WasLast)
    return;
  cloneOf(readShared(Count.virtualTable())[Count.lastReleaseSlot()])(
      Count.Block);
  if (!Count.IsWeak)
    release(Count.weak());
}

/// The block's course depends on the count, so a tmdb_retry must wake when it
/// changes, be that in another block or outside any.
static void watch(ReferenceCount Count) {
  lockNow(Count.address());
  readWithinWord(Count.address(), Count.size());
  noteUnwatchableRead(currentThread());
}

static bool lock(ReferenceCount Count) {
  watch(Count);
  return acquire(Count);
}

static long useCount(ReferenceCount Count) {
  watch(Count);
  return ClaimedCount({Count}).owners(/*OthersHaveCommitted=*/true);
}

#define TMDB_LIBSTDCXX(Qualifier, Member)                                      \
  __tmdb_lib__ZN##Qualifier##St16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE2EE##Member

TMDB_EXPORT void TMDB_LIBSTDCXX(, 15_M_add_ref_copyEv)(void *Block) {
  acquire({Block, CxxLibrary::Libstdcxx});
}
TMDB_EXPORT bool TMDB_LIBSTDCXX(, 23_M_add_ref_lock_nothrowEv)(void *Block) {
  return lock({Block, CxxLibrary::Libstdcxx});
}
TMDB_EXPORT void TMDB_LIBSTDCXX(, 10_M_releaseEv)(void *Block) {
  release({Block, CxxLibrary::Libstdcxx});
}
TMDB_EXPORT void TMDB_LIBSTDCXX(, 15_M_weak_add_refEv)(void *Block) {
  acquire({Block, CxxLibrary::Libstdcxx, true});
}
TMDB_EXPORT void TMDB_LIBSTDCXX(, 15_M_weak_releaseEv)(void *Block) {
  release({Block, CxxLibrary::Libstdcxx, true});
}
TMDB_EXPORT long TMDB_LIBSTDCXX(K, 16_M_get_use_countEv)(void *Block) {
  return useCount({Block, CxxLibrary::Libstdcxx});
}

TMDB_EXPORT void
__tmdb_lib__ZNSt3__119__shared_weak_count12__add_sharedEv(void *Block) {
  acquire({Block, CxxLibrary::Libcxx});
}
TMDB_EXPORT void *
__tmdb_lib__ZNSt3__119__shared_weak_count4lockEv(void *Block) {
  return lock({Block, CxxLibrary::Libcxx}) ? Block : nullptr;
}
TMDB_EXPORT void
__tmdb_lib__ZNSt3__119__shared_weak_count16__release_sharedEv(void *Block) {
  release({Block, CxxLibrary::Libcxx});
}
TMDB_EXPORT void
__tmdb_lib__ZNSt3__119__shared_weak_count10__add_weakEv(void *Block) {
  acquire({Block, CxxLibrary::Libcxx, true});
}
TMDB_EXPORT void
__tmdb_lib__ZNSt3__119__shared_weak_count14__release_weakEv(void *Block) {
  release({Block, CxxLibrary::Libcxx, true});
}
TMDB_EXPORT long
__tmdb_lib__ZNKSt3__119__shared_weak_count9use_countEv(void *Block) {
  return useCount({Block, CxxLibrary::Libcxx});
}

// Outside transactions, and in their code without barriers.

/// A claim's owner may itself be waiting for a speculative attempt to end.
static bool mayWait() { return !inTransaction() || isSerial(currentThread()); }

/// The waiter has been added to the table.
static bool awaitYes(Claim &Waiter, uint64_t Microseconds) {
  waitAtMost(Microseconds, ClaimBucket::of(Waiter.Key.Count).Sleepers, [&] {
    Answer Outcome;
    // Relaxed: taking the bucket's lock, below, orders what follows.
    __atomic_load(&Waiter.Outcome, &Outcome, __ATOMIC_RELAXED);
    return Outcome != Answer::Pending;
  });
  ClaimedCount(Waiter.Key).remove(Waiter);
  return Waiter.Outcome == Answer::Yes;
}

long __tmdb_shared_use_count(void *ControlBlock, CxxLibrary Library) {
  const ReferenceCount Count = {ControlBlock, Library};
  const ClaimBucket &Bucket = ClaimBucket::of(Count);
  const uint32_t Version = Bucket.version();
  if (Bucket.isEmpty())
    if (const long Owners = Count.load(); Bucket.version() == Version)
      return Owners;
  return ClaimedCount({Count}).owners(/*OthersHaveCommitted=*/false);
}

bool __tmdb_shared_lock_again(void *ControlBlock, CxxLibrary Library) {
  if (!__tmdb_shared_use_count(ControlBlock, Library))
    return false;
  Claim Waiter = {{{ControlBlock, Library}}, Claim::OfLocker};
  {
    ClaimedCount Claimed(Waiter.Key);
    if (!Claimed.hidingClaim())
      return Waiter.Key.Count.incrementUnlessZero();
    if (!mayWait())
      return false;
    Claimed.add(Waiter);
  }
  return awaitYes(Waiter, UINT64_MAX);
}

void __tmdb_shared_released(void *ControlBlock, CxxLibrary Library) {
  Claim Waiter = {{{ControlBlock, Library}}, Claim::OfReleaser};
  {
    ClaimedCount Claimed(Waiter.Key);
    if (!mayWait() || !Claimed.mayLoseAllOwners())
      return;
    Claimed.add(Waiter);
  }
  // The block may be waiting for this thread in a pure function, as it could
  // under a lock. It then destroys the object itself when it ends.
  constexpr uint64_t Patience = 500'000;
  if (awaitYes(Waiter, Patience))
    destroyDirectly(Waiter.Key.Count);
}
