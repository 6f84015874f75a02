// shared_ptr and weak_ptr in transactions. Claims.h explains how.
#include "core/Watch.h"
#include "core/logs/Resources.h"
#include "core/state/Transaction.h"
#include "lib/Clones.h"
#include "lib/Library.h"
#include "lib/cxx/ClaimedCount.h"
#include "support/Report.h"
#include "support/Sanitizers.h"

#include <stdlib.h>

using namespace tmdb;

static void release(ReferenceCount Count);

// The end of a claim.

/// For a reference that became the last while the claim lasted. The destructor
/// may touch what transactions share.
static void releaseInNewTransaction(ReferenceCount Count) {
  runAtomically(
      [](void *Count) { release(*static_cast<ReferenceCount *>(Count)); },
      [](void *Count) {
        releaseWithoutBarriers(*static_cast<ReferenceCount *>(Count));
      },
      &Count);
}

static Claim &claimOf(const Action &Entry) {
  return *static_cast<Claim *>(Entry.Object);
}

static void settleAsCommitted(const Action &Entry) {
  ClaimedCount(claimOf(Entry).Key).settle(claimOf(Entry), true);
}

static void discardClaim(const Action &Entry) {
  const Claim Settled = claimOf(Entry);
  free(Entry.Object);
  if (Settled.HoldsLast)
    releaseInNewTransaction(Settled.Key.Count);
}

static void settleAsUndone(const Action &Entry) {
  ClaimedCount(claimOf(Entry).Key).settle(claimOf(Entry), false);
  if (claimOf(Entry).HoldsLast)
    afterRollback(discardClaim, Entry.Object);
  else
    discardClaim(Entry);
}

static void revive(const Action &Entry) {
  ClaimedCount(claimOf(Entry).Key).revive(claimOf(Entry));
}

// Inside transactions.

static Claim *ownClaimOn(ReferenceCount Count) {
  return ClaimBucket::of(Count).isEmpty() ? nullptr
                                          : ClaimedCount({Count}).ownClaim();
}

/// Applies Operation to the transaction's claim, which it makes if need be. The
/// caller has locked the count.
static bool changeCount(ReferenceCount Count,
                        bool (ClaimedCount::*Operation)(Claim &)) {
  Thread &T = currentThread();
  Claim *Own = ownClaimOn(Count);
  const bool IsNew = !Own;
  if (IsNew) {
    Own = static_cast<Claim *>(malloc(sizeof(Claim)));
    if (!Own)
      fatal("out of memory: a transaction cannot copy or release a shared_ptr");
    *Own = {.Key = {Count},
            .Is = Claim::OfTransaction,
            .Owner = &T,
            .Transaction = T.Begun};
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

  if (IsNew)
    whenFinal({.OnUndo = settleAsUndone,
               .OnFinal = discardClaim,
               .OnSettle = settleAsCommitted,
               .Object = Own});
  if (Result && Operation == &ClaimedCount::release)
    onUndo(revive, Own);
  return Result;
}

/// No other thread can reach a control block that the innermost scope has
/// allocated, and any rollback frees it. So its counts need no claims, which
/// would keep its memory from being reclaimed. A nested block may have made
/// some.
static bool isPrivate(ReferenceCount Count) {
  Thread &T = currentThread();
  return canUndo(T) &&
         findAction(T, innermostScope(T), Count.Block,
                    [](const Action &Each) { return acquiredBy(Each); }) &&
         !ownClaimOn({Count.Block, Count.Library}) && !ownClaimOn(Count.weak());
}

static bool acquire(ReferenceCount Count) {
  lockNow(Count.address());
  return isPrivate(Count) ? Count.incrementUnlessZero()
                          : changeCount(Count, &ClaimedCount::acquire);
}

/// Returns whether the reference was the last.
static bool drop(ReferenceCount Count) {
  lockNow(Count.address());
  // No code outside transactions can look at a count that has no other holder.
  if (Count.isSoleReference() && ClaimBucket::of(Count).isEmpty()) {
    savePrivate(Count.address(), Count.size());
    announceAcquire(Count.address());
    return Count.decrement();
  }
  return isPrivate(Count) ? Count.decrement()
                          : changeCount(Count, &ClaimedCount::release);
}

static void release(ReferenceCount Count) {
  if (!drop(Count))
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

static void *lockOrNull(ReferenceCount Count) {
  return lock(Count) ? Count.Block : nullptr;
}

#define TMDB_MEMBER(Result, Symbol, Operation, ...)                            \
  TMDB_EXPORT Result __tmdb_lib__ZN##Symbol(void *Block) {                     \
    return static_cast<Result>(Operation({Block, __VA_ARGS__}));               \
  }
#define TMDB_LIBSTDCXX(Result, Qualifier, Member, Operation, IsWeak)           \
  TMDB_MEMBER(                                                                 \
      Result,                                                                  \
      Qualifier##St16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE2EE##Member,  \
      Operation, CxxLibrary::Libstdcxx, IsWeak)
#define TMDB_LIBCXX(Result, Qualifier, Member, Operation, IsWeak)              \
  TMDB_MEMBER(Result, Qualifier##St3__119__shared_weak_count##Member,          \
              Operation, CxxLibrary::Libcxx, IsWeak)

TMDB_LIBSTDCXX(void, , 15_M_add_ref_copyEv, acquire, false)
TMDB_LIBSTDCXX(bool, , 23_M_add_ref_lock_nothrowEv, lock, false)
TMDB_LIBSTDCXX(void, , 10_M_releaseEv, release, false)
TMDB_LIBSTDCXX(void, , 15_M_weak_add_refEv, acquire, true)
TMDB_LIBSTDCXX(void, , 15_M_weak_releaseEv, release, true)
TMDB_LIBSTDCXX(long, K, 16_M_get_use_countEv, useCount, false)

TMDB_LIBCXX(void, , 12__add_sharedEv, acquire, false)
TMDB_LIBCXX(void *, , 4lockEv, lockOrNull, false)
TMDB_LIBCXX(void, , 16__release_sharedEv, release, false)
TMDB_LIBCXX(void, , 10__add_weakEv, acquire, true)
TMDB_LIBCXX(void, , 14__release_weakEv, release, true)
TMDB_LIBCXX(long, K, 9use_countEv, useCount, false)
