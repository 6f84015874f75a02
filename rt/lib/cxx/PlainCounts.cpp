// The operations on shared_ptr's counts for code without barriers, which must
// see only the effects of committed transactions; see abi/SharedCounts.h.
//
// If such an operation depends on how a transaction ends, it waits for that.
// But the block may itself be waiting for this thread, in a pure function, as
// it could under a lock. So every wait here has a time limit.
#include "core/state/Transaction.h"
#include "core/threads/Wait.h"
#include "lib/cxx/ClaimedCount.h"
#include "support/Sanitizers.h"
#include "support/System.h"

#include <time.h>
#include <utility>

using namespace tmdb;

static constexpr uint64_t PatienceMicroseconds = 500'000;

static bool isAnswered(const Claim &Waiter) {
  return Waiter.Outcome.sample() != Answer::Pending;
}

static bool waitAWhile(ReferenceCount Count, FunctionRef<bool()> Done) {
  return waitAtMost(PatienceMicroseconds, ClaimBucket::of(Count).Sleepers,
                    Done);
}

/// Removes a waiter from the table, and returns whether its answer was Yes.
static bool withdraw(Claim &Waiter) {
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

static uint64_t microsecondsRunBy(const Thread &Other) {
  const timespec Time =
      kernel::readClock(kernel::clockOfThread(Other.KernelId));
  return Time.tv_sec * uint64_t{1'000'000} + Time.tv_nsec / 1000;
}

/// Waits for the transaction that has dropped the last reference. Giving up
/// makes weak_ptr::lock fail, which is wrong if the block is undone later. So
/// the wait goes on for as long as the block's thread uses processor time.
static void awaitOutcome(const Claim &Waiter, const Claim &Hiding) {
  constexpr uint64_t LeastProgress = PatienceMicroseconds / 100;
  uint64_t Run = microsecondsRunBy(*Hiding.Owner);
  while (!waitAWhile(Hiding.Key.Count, [&] {
    return isAnswered(Waiter) || hasCommitted(Hiding);
  })) {
    const uint64_t Before =
        std::exchange(Run, microsecondsRunBy(*Hiding.Owner));
    if (Run < Before + LeastProgress)
      return;
  }
}

bool __tmdb_shared_lock_again(void *ControlBlock, CxxLibrary Library) {
  if (!__tmdb_shared_use_count(ControlBlock, Library))
    return false;
  const ReferenceCount Count = {ControlBlock, Library};
  Claim Waiter = {{Count}, Claim::OfLocker};
  Claim Hiding = Waiter;
  {
    ClaimedCount Claimed({Count});
    const Claim *Found = Claimed.hidingClaim();
    if (!Found)
      return Count.incrementUnlessZero();
    Hiding.Is = Found->Is;
    Hiding.Owner = Found->Owner;
    Hiding.Transaction = Found->Transaction;
    Claimed.add(Waiter);
  }
  awaitOutcome(Waiter, Hiding);
  return withdraw(Waiter);
}

/// Drops a reference, unless IsDropped says that the library has done so.
/// Returns whether it was the last. If the wait for a claim times out, the
/// result is false, and the claim's thread destroys the object.
static bool wasLast(ReferenceCount Count, bool IsDropped) {
  Claim Waiter = {{Count}, Claim::OfReleaser};
  if (!IsDropped)
    announceRelease(Count.address());
  {
    ClaimedCount Claimed({Count});
    if (!IsDropped && Count.decrement())
      return true;
    // A speculative attempt must not wait here, since a commit settles its
    // claims only after every older attempt has ended.
    if ((inTransaction() && !isSerial(currentThread())) ||
        !Claimed.mayLoseAllOwners())
      return false;
    Claimed.add(Waiter);
  }
  waitAWhile(Count, [&] { return isAnswered(Waiter); });
  return withdraw(Waiter);
}

static void destroy(ReferenceCount Count) {
  announceAcquire(Count.address());
  Count.virtualTable()[Count.lastReleaseSlot()](Count.Block);
  if (!Count.IsWeak)
    releaseWithoutBarriers(Count.weak());
}

void tmdb::releaseWithoutBarriers(ReferenceCount Count) {
  if (wasLast(Count, /*IsDropped=*/false))
    destroy(Count);
}

void __tmdb_shared_release(void *ControlBlock, CxxLibrary Library,
                           bool IsWeak) {
  releaseWithoutBarriers({ControlBlock, Library, IsWeak});
}

void __tmdb_shared_released(void *ControlBlock, CxxLibrary Library) {
  for (const bool IsWeak : {false, true})
    if (const ReferenceCount Count = {ControlBlock, Library, IsWeak};
        wasLast(Count, /*IsDropped=*/true))
      return destroy(Count);
}
