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
  // Begun changes before the next attempt shows, and both of those
  // tests acquire.
  return !IsRunning || Owner.Begun.sample() != Each.Transaction;
}

/// What the count holds beyond the true number of owners, if the claim commits.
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
      Stored += Each.Hidden;
    }
  });
  // If only claims keep the object alive, its last owner is still waiting for
  // them in its release.
  return Stored ? std::max(Stored - Excess, 1L) : 0;
}

/// The most that settling another thread's claim may take off the count.
static long riskOf(const Claim &Each) {
  // Relaxed: the rollback of a nested block changes it without the lock. With a
  // stale value, the object is at worst destroyed as the claim is settled.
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
  if (Own.Hidden)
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
  Own.Hidden = Excess;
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

/// Lockers get their references from here, or a block that is cancelled over
/// and over could keep them waiting for ever.
void ClaimedCount::revive(Claim &Own) {
  long References = std::exchange(Own.Hidden, 0);
  Bucket.forEachClaim(Key, [&](const Claim &Each) {
    References += Each.isWaitingAs(Claim::OfLocker);
  });
  // Nobody else changes a count of zero.
  Count.exchange(0, References);
  answer(Claim::OfLocker, Answer::Yes, Answer::Yes);
  if (Count.IsWeak)
    Bucket.rekey(Key, nullptr);
}

bool ClaimedCount::mayLoseAllOwners() const {
  long AtRisk = 0, Hidden = 0;
  bool IsOwn = false;
  Bucket.forEachClaim(Key, [&](const Claim &Each) {
    AtRisk += riskOf(Each);
    Hidden += Each.Hidden;
    IsOwn |= isOfThisThread(Each);
  });
  // Unless a claim holds a reference, the control block may be gone.
  return AtRisk && !IsOwn && AtRisk >= (Hidden ? Hidden : Count.load());
}

bool ClaimedCount::drop(long References) {
  if (Claim *Hiding = hidingClaim()) {
    Hiding->Hidden -= References;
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

/// The object is gone for good, so earlier commits have nothing to take off.
void ClaimedCount::confirmDestruction(Claim &Hiding) {
  Bucket.forEachClaim(Hiding.Key, [](Claim &Each) {
    Each.Added = Each.Change = Each.Hidden = 0;
    Answer Refusal = Answer::No;

    if (Each.Outcome == Answer::Pending)
      Each.Outcome = Refusal;
  });
  wakeSleepers(Bucket.Sleepers);
}

void ClaimedCount::settle(Claim &Own, bool Committed) {
  // The weak reference of the owners is what keeps the control block, so it
  // must not go before their count is settled.
  ClaimKey Owners = Key;
  Owners.Count.IsWeak = false;
  if (Claim *Hiding = Bucket.findClaim(Owners, &Claim::Hidden);
      Committed && Hiding && Hiding->Owner == Own.Owner &&
      Hiding->Transaction == Own.Transaction)
    confirmDestruction(*Hiding);
  if (Own.Hidden)
    confirmDestruction(Own);

  const long Excess = Committed ? excessOf(Own) : Own.Added;
  Own.HoldsLast = Excess && !drop(Excess);
  Bucket.remove(Own);
  if (!mayLoseAllOwners())
    answer(Claim::OfReleaser, Answer::No, Answer::No);
}

/// A fork waits for attempts to end, but not for their claims to be settled,
/// and the child has none of the threads that would do so. Its own thread has
/// claims only in a block that can be undone.
static void settleInChild() {
  if (inTransaction() && canUndo(currentThread()))
    return;
  for (ClaimBucket &Bucket : ClaimBucket::all()) {
    // A bucket that was being changed makes no sense.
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
