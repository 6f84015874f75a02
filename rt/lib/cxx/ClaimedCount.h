// A reference count together with the claims on it; see Claims.h.
#ifndef TMDB_RT_LIB_CXX_CLAIMEDCOUNT_H
#define TMDB_RT_LIB_CXX_CLAIMEDCOUNT_H

#include "lib/cxx/Claims.h"

namespace tmdb {

/// Whether the claim's transaction has committed. A rollback removes its claims
/// before the attempt ends, so any claim that outlasts its attempt has
/// committed.
bool hasCommitted(const Claim &Each);

/// An object of this class holds the bucket's lock. While it exists, the thread
/// must not wait, abort or run the program's code.
class ClaimedCount {
public:
  explicit ClaimedCount(const ClaimKey &Wanted)
      : Bucket(ClaimBucket::of(Wanted.Count)), Guard(Bucket.Lock), Key(Wanted),
        Count(Key.Count) {}

  void add(Claim &New) { Bucket.add(New); }
  void remove(Claim &Old) { Bucket.remove(Old); }

  /// The claim of the calling thread's latest transaction, or null.
  Claim *ownClaim() const;
  /// The claim that has dropped the last reference, or null.
  Claim *hidingClaim() const {
    return Bucket.findClaim(Key, &Claim::HiddenCount);
  }

  /// The number of owners, as the calling thread should see it. A transaction
  /// that has locked the count knows that all other claims have committed.
  long owners(bool OthersHaveCommitted) const;

  /// The least number of owners that will be left if the caller's transaction
  /// commits, however the other transactions end.
  long fewestOwners() const;
  /// Another thread that has a claim with IsUnlocked, and that has or has not
  /// committed, as the argument says. Null if there is none.
  const Thread *otherUnlockedClaimant(bool HasCommitted) const;

  /// Adds a reference for a transaction. Fails if no reference is left.
  bool acquire(Claim &Own);
  /// Drops a reference for a transaction. Returns whether it was the last.
  bool release(Claim &Own);
  /// The same for a reference that is known not to be the last. Returns false.
  bool releaseOneOfSeveral(Claim &Own);
  /// Undoes a release that was the last.
  void revive(Claim &Own);

  /// Corrects the count for a transaction that has ended, and removes its
  /// claim. If that would drop the last reference, and no thread is waiting to
  /// destroy the object, it keeps that reference and sets HoldsLast.
  void settle(Claim &Own, bool Committed);

  /// Whether other threads' claims may take away all that is left of the count.
  bool mayLoseAllOwners() const;

private:
  /// Answers the threads that wait in that role. One of them gets First, and
  /// the rest get Others.
  void answer(Claim::Role Waiters, Answer First, Answer Others);
  /// Takes references off the count. Returns false if it has kept the last one.
  bool drop(long References);
  void confirmDestruction(Claim &Hiding);

  ClaimBucket &Bucket;
  MutexGuard Guard;
  ClaimKey Key;
  const ReferenceCount &Count;
};

/// Does what the library's own release does. But if only claims then keep the
/// count above zero, it waits to learn whether this reference was the last. See
/// PlainCounts.cpp.
void releaseWithoutBarriers(ReferenceCount Count);

} // namespace tmdb

#endif
