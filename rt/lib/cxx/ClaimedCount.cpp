// The arithmetic of claims.
#include "lib/cxx/ClaimedCount.h"

#include "core/serial/SerialLock.h"
#include "core/state/Transaction.h"
#include "core/threads/Quiescence.h"
#include "support/Report.h"
#include "support/Sanitizers.h"

#include <algorithm>
#include <pthread.h>
#include <utility>

using namespace tmdb;

static bool isOfThisThread(const Claim &Each) {
  return hasDescriptor() && Each.Owner == &currentThread();
}

bool tmdb::hasCommitted(const Claim &Each) {
  if (Each.Is != Claim::OfTransaction)
    return false;
  const Thread &Owner = *Each.Owner;
  const bool IsRunning =
      !hasReached(Owner, PastChecking) || Serial.isHeldBy(Owner);
  // If the owner is running, it may be in a later transaction. It changes Begun
  // before it publishes a new attempt, and both tests above are acquire loads,
  // so this sample is recent enough.
  return !IsRunning || Owner.Begun.sample() != Each.Transaction;
}

/// By how much the claim makes the real count too high, if it commits.
static long excessOf(const Claim &Each) { return Each.Added - Each.Change; }

Claim *ClaimedCount::ownClaim() const {
  return Bucket.findClaim(Key, [](const Claim &Each) {
    return isOfThisThread(Each) && Each.Transaction == Each.Owner->Begun;
  });
}

long ClaimedCount::owners(bool OthersHaveCommitted) const {
  long Stored = Count.load(), Excess = 0;
  Bucket.forEachClaim(Key, [&](const Claim &Each) {
    if (OthersHaveCommitted || isOfThisThread(Each) || hasCommitted(Each)) {
      Excess += excessOf(Each);
    } else {
      Excess += Each.Added;
      Stored += Each.HiddenCount;
    }
  });
  // If only claims keep the object alive, its last owner is still inside its
  // release, waiting for them to be settled. So there is at least one owner.
  return Stored ? std::max(Stored - Excess, 1L) : 0;
}

/// The most that settling another thread's claim may take off the count.
static long riskOf(const Claim &Each) {
  // Relaxed: the rollback of a nested block changes this field without the
  // bucket's lock. With a stale value, the worst outcome is that the object is
  // destroyed later, when the claim is settled.
  const long Change = atomically(Each.Change).load(Relaxed);
  return Each.Added - (hasCommitted(Each) ? Change : std::min(Change, 0L));
}

long ClaimedCount::fewestOwners() const {
  long Owners = Count.load();
  Bucket.forEachClaim(Key, [&](const Claim &Each) {
    Owners -= isOfThisThread(Each) ? excessOf(Each) : riskOf(Each);
  });
  return Owners;
}

const Thread *ClaimedCount::otherUnlockedClaimant(bool HasCommitted) const {
  const Claim *Found = Bucket.findClaim(Key, [&](const Claim &Each) {
    return Each.IsUnlocked && !isOfThisThread(Each) &&
           hasCommitted(Each) == HasCommitted;
  });
  return Found ? Found->Owner : nullptr;
}

bool ClaimedCount::releaseOneOfSeveral(Claim &Own) {
  --Own.Change;
  return false;
}

bool ClaimedCount::acquire(Claim &Own) {
  if (Own.HiddenCount)
    return false;
  if (!excessOf(Own)) {
    if (!Count.incrementUnlessZero())
      return false;
    ++Own.Added;
  }
  ++Own.Change;
  return true;
}

bool ClaimedCount::release(Claim &Own) {
  --Own.Change;
  long Excess = 0;
  Bucket.forEachClaim(Key,
                      [&](const Claim &Each) { Excess += excessOf(Each); });
  if (Count.load() != Excess || !Count.exchange(Excess, 0))
    return false;
  announceAcquire(Count.address());
  Own.HiddenCount = Excess;
  if (Count.IsWeak)
    Bucket.rekey(Key, &Own);
  return true;
}

void ClaimedCount::answer(Claim::Role Waiters, Answer First, Answer Others) {
  bool Found = false;
  Bucket.forEachClaim(Key, [&](Claim &Each) {
    if (Each.isWaitingAs(Waiters))
      Each.Outcome = std::exchange(Found, true) ? Others : First;
  });
  if (Found)
    wakeAll(Bucket.Sleepers);
}

/// The threads that wait in weak_ptr::lock get their references right here. If
/// they had to try again, a block that is cancelled over and over could keep
/// them waiting for ever.
void ClaimedCount::revive(Claim &Own) {
  long References = std::exchange(Own.HiddenCount, 0);
  Bucket.forEachClaim(Key, [&](const Claim &Each) {
    References += Each.isWaitingAs(Claim::OfLocker);
  });
  // The exchange cannot fail, since no other thread changes a count of zero.
  Count.exchange(0, References);
  answer(Claim::OfLocker, Answer::Yes, Answer::Yes);
  if (Count.IsWeak)
    Bucket.rekey(Key, nullptr);
}

bool ClaimedCount::mayLoseAllOwners() const {
  long AtRisk = 0, HiddenCount = 0;
  bool IsOwn = false;
  Bucket.forEachClaim(Key, [&](const Claim &Each) {
    AtRisk += riskOf(Each);
    HiddenCount += Each.HiddenCount;
    IsOwn |= isOfThisThread(Each);
  });
  // Read the count last. Unless a claim holds a reference, the control block
  // may have been freed.
  return AtRisk && !IsOwn &&
         AtRisk >= (HiddenCount ? HiddenCount : Count.load());
}

bool ClaimedCount::drop(long References) {
  if (Claim *Hiding = hidingClaim()) {
    Hiding->HiddenCount -= References;
    return true;
  }
  announceRelease(Count.address());
  const long Kept = !Bucket.findClaim(Key, [](const Claim &Each) {
    return Each.isWaitingAs(Claim::OfReleaser);
  });
  long Seen = Count.load();
  while (!Count.exchange(Seen, std::max(Seen - References, Kept)))
    Seen = Count.load();
  if (Seen == References)
    answer(Claim::OfReleaser, Answer::Yes, Answer::No);
  return Seen - References >= Kept;
}

/// The destruction has committed. So the claims of earlier commits have nothing
/// left to take off the count, and every waiter gets the answer No.
void ClaimedCount::confirmDestruction(Claim &Hiding) {
  Bucket.forEachClaim(Hiding.Key, [](Claim &Each) {
    Each.Added = Each.Change = Each.HiddenCount = 0;
    if (Each.Outcome == Answer::Pending)
      Each.Outcome = Answer::No;
  });
  wakeSleepers(Bucket.Sleepers);
}

void ClaimedCount::settle(Claim &Own, bool Committed) {
  // The owners together hold one weak reference, which keeps the control block
  // alive. So if this transaction has destroyed the object, finish with the
  // count of owners before settling the weak count can free the block.
  ClaimKey Owners = Key;
  Owners.Count.IsWeak = false;
  if (Claim *Hiding = Bucket.findClaim(Owners, &Claim::HiddenCount);
      Committed && Hiding && Hiding->Owner == Own.Owner &&
      Hiding->Transaction == Own.Transaction)
    confirmDestruction(*Hiding);
  if (Own.HiddenCount)
    confirmDestruction(Own);

  const long Excess = Committed ? excessOf(Own) : Own.Added;
  Own.HoldsLast = Excess && !drop(Excess);
  Bucket.remove(Own);
  if (!mayLoseAllOwners())
    answer(Claim::OfReleaser, Answer::No, Answer::No);
}

/// Settles the claims of other threads in the child of a fork. A fork waits for
/// attempts to end, but not for their claims to be settled, and the child lacks
/// the threads that would do so. The forking thread has claims of its own only
/// if it is in a block that can be undone.
static void settleInChild() {
  if (inTransaction() && canUndo(currentThread()))
    return;
  for (ClaimBucket &Bucket : ClaimBucket::all()) {
    // A bucket that another thread was changing may be inconsistent, so drop
    // its claims.
    if (Bucket.Lock.isHeld())
      Bucket = {};
    while (Claim *Orphan = Bucket.Root)
      ClaimedCount(Orphan->Key).settle(*Orphan, /*Committed=*/true);
  }
}

[[gnu::constructor]] static void settleAfterForks() {
  if (pthread_atfork(nullptr, nullptr, settleInChild))
    fatal("out of memory: cannot register a handler for fork");
}
