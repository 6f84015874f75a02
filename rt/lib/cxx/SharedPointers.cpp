// shared_ptr and weak_ptr in transactions. Claims.h explains how.
#include "core/Watch.h"
#include "core/algorithms/Sticky.h"
#include "core/logs/Resources.h"
#include "core/state/Transaction.h"
#include "lib/Clones.h"
#include "lib/Library.h"
#include "lib/cxx/ClaimedCount.h"
#include "support/Report.h"
#include "support/Sanitizers.h"

#include <optional>
#include <stdlib.h>

using namespace tmdb;

static void release(ReferenceCount Count);

// The end of a claim.

/// Releases a reference that became the last while the claim existed. This
/// needs a transaction, since the destructor may touch data that transactions
/// share.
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

// Copies commute with each other, and so do drops that leave an owner. So under
// sticky reads, a transaction only *marks* the count's ownership record for
// those, as a read would, and they do not conflict.
//
// An operation that depends on the number of owners locks the ownership record,
// which clears the marks. It then waits for the claims that were made without
// that lock. No new such claim can slip past it: one is made only while the
// record still has its mark, and both that test and the search for such claims
// run under the bucket's lock.

using CountChange = bool (ClaimedCount::*)(Claim &);

static bool mayGoWithoutLock(const Thread &T, const ClaimedCount &Claimed,
                             ReferenceCount Count, CountChange Operation) {
  return snapshot::isMarked(T, loadOrec(orecFor(addressOf(Count.address())))) &&
         Claimed.fewestOwners() > (Operation != &ClaimedCount::acquire);
}

/// Applies Operation to the transaction's claim, which it makes if need be.
/// Returns nothing if the caller must lock the count and call again.
static std::optional<bool> changeCount(ReferenceCount Count,
                                       CountChange Operation, bool HasLocked) {
  Thread &T = currentThread();
  Claim *Own = ownClaimOn(Count);
  const bool IsNew = !Own;
  if (IsNew) {
    Own = static_cast<Claim *>(malloc(sizeof(Claim)));
    if (!Own)
      fatal("out of memory: a transaction cannot copy or release a shared_ptr");
    *Own = {.Key = {Count},
            .Is = Claim::OfTransaction,
            .IsUnlocked = !HasLocked,
            .Owner = &T,
            .Transaction = T.Begun};
  } else {
    savePrivate(&Own->Change, sizeof(Own->Change));
  }

  std::optional<bool> Result;
  if (ClaimedCount Claimed({Count});
      HasLocked || mayGoWithoutLock(T, Claimed, Count, Operation)) {
    if (IsNew)
      Claimed.add(*Own);
    Result = (Claimed.*Operation)(*Own);
  }

  if (IsNew && !Result)
    free(Own);
  else if (IsNew)
    whenFinal({.OnUndo = settleAsUndone,
               .OnFinal = discardClaim,
               .OnSettle = settleAsCommitted,
               .Object = Own});
  if (Result == true && Operation == &ClaimedCount::release)
    onUndo(revive, Own);
  return Result;
}

static bool mayCommute() {
  const Thread &T = currentThread();
  // A commit wakes the blocks that sleep in tmdb_retry only for words that it
  // has locked. So while any block sleeps, every change must lock the count.
  return !isSerial(T) && T.WriterMark && !watchCount();
}

static std::optional<bool> tryWithoutLock(ReferenceCount Count,
                                          CountChange Operation) {
  Thread &T = currentThread();
  events::BeforeLocking(T, addressOf(Count.address()));
  sticky::mark(T, makeAccess(addressOf(Count.address()), Count.size()),
               nullptr);
  const std::optional<bool> Result = changeCount(Count, Operation, false);
  // The count may show a commit that is newer than the attempt's other reads.
  sticky::catchUp(T, nullptr);
  return Result;
}

/// Locks the count's ownership record, and waits until all other transactions
/// that have claims on the count have committed.
static void lockCount(ReferenceCount Count) {
  lockNow(Count.address());
  Thread &T = currentThread();
  if (isSerial(T) || !T.ReaderBit)
    return;
  const Thread *Rival = nullptr;
  if (!waitBriefly([&] {
        {
          const ClaimedCount Claimed({Count});
          Rival = Claimed.otherUnlockedClaimant(/*HasCommitted=*/false);
          // The program may rely on the result of that commit, which is still
          // waiting for its readers. So this transaction's commit must wait for
          // them too.
          if (Claimed.otherUnlockedClaimant(/*HasCommitted=*/true))
            T.Displaced |= Unsettled;
        }
        // The count may again show a newer commit, as in tryWithoutLock. The
        // rival's commit may also be waiting for this thread to check its
        // reads.
        sticky::catchUp(T, nullptr);
        return !Rival;
      }))
    retry(T, {.Cause = AbortCause::WritesInvalid,
              .Type = ConflictType::WriteRead,
              .Where = makeAccess(addressOf(Count.address()), Count.size()),
              .Other = Rival});
}

/// Whether the count needs no claim. No other thread can reach a control block
/// that the innermost block has allocated, and any rollback frees it. A claim
/// would only keep its memory from being freed early. But a nested block that
/// has ended may have left claims on it, which must then be kept up to date.
static bool isPrivate(ReferenceCount Count) {
  Thread &T = currentThread();
  return canUndo(T) &&
         findAction(T, innermostScope(T), Count.Block,
                    [](const Action &Each) { return acquiredBy(Each); }) &&
         !ownClaimOn({Count.Block, Count.Library}) && !ownClaimOn(Count.weak());
}

/// The caller has locked the count.
static bool acquire(ReferenceCount Count) {
  return isPrivate(Count)
             ? Count.incrementUnlessZero()
             : changeCount(Count, &ClaimedCount::acquire, true) == true;
}

static void copy(ReferenceCount Count) {
  if (mayCommute() && !isPrivate(Count) &&
      tryWithoutLock(Count, &ClaimedCount::acquire) == true)
    return;
  lockCount(Count);
  acquire(Count);
}

/// Returns whether the reference was the last.
static bool drop(ReferenceCount Count) {
  if (mayCommute() && Count.load() > 1 && !isPrivate(Count) &&
      tryWithoutLock(Count, &ClaimedCount::releaseOneOfSeveral))
    return false;
  lockCount(Count);
  // If this is the only reference of either kind, no code outside transactions
  // can reach the count, so it is ordinary private data.
  if (Count.isSoleReference() && ClaimBucket::of(Count).isEmpty()) {
    savePrivate(Count.address(), Count.size());
    announceAcquire(Count.address());
    return Count.decrement();
  }
  return isPrivate(Count)
             ? Count.decrement()
             : changeCount(Count, &ClaimedCount::release, true) == true;
}

static void release(ReferenceCount Count) {
  if (!drop(Count))
    return;
  cloneOf(readShared(Count.virtualTable())[Count.lastReleaseSlot()],
          reasons::SharedDeleter)(Count.Block);
  if (!Count.IsWeak)
    release(Count.weak());
}

/// For an operation whose result depends on the count. A later tmdb_retry must
/// wake when the count changes, whether in another block or outside blocks.
static void watch(ReferenceCount Count) {
  lockCount(Count);
  readWithinWord<ReadPurpose::Synchronization>(Count.address(), Count.size());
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

TMDB_LIBSTDCXX(void, , 15_M_add_ref_copyEv, copy, false)
TMDB_LIBSTDCXX(bool, , 23_M_add_ref_lock_nothrowEv, lock, false)
TMDB_LIBSTDCXX(void, , 10_M_releaseEv, release, false)
TMDB_LIBSTDCXX(void, , 15_M_weak_add_refEv, copy, true)
TMDB_LIBSTDCXX(void, , 15_M_weak_releaseEv, release, true)
TMDB_LIBSTDCXX(long, K, 16_M_get_use_countEv, useCount, false)

TMDB_LIBCXX(void, , 12__add_sharedEv, copy, false)
TMDB_LIBCXX(void *, , 4lockEv, lockOrNull, false)
TMDB_LIBCXX(void, , 16__release_sharedEv, release, false)
TMDB_LIBCXX(void, , 10__add_weakEv, copy, true)
TMDB_LIBCXX(void, , 14__release_weakEv, release, true)
TMDB_LIBCXX(long, K, 9use_countEv, useCount, false)
