// A reference count together with the claims on it; see Claims.h.
#ifndef TMDB_RT_LIB_CXX_CLAIMEDCOUNT_H
#define TMDB_RT_LIB_CXX_CLAIMEDCOUNT_H

#include "lib/cxx/Claims.h"

namespace tmdb {

/// A rollback removes its claims before the attempt ends, so a claim that
/// outlasts its attempt is of a commit.
bool hasCommitted(const Claim &Each);

/// Holds the bucket's lock while it exists, so nothing that it calls may wait,
/// abort or run the program's code.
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
  Claim *hidingClaim() const { return Bucket.findClaim(Key, &Claim::Hidden); }

  /// The number of owners, as the calling thread may see it. A transaction that
  /// has locked the count knows that all other claims are of commits.
  long owners(bool OthersHaveCommitted) const;

  /// The owners that are left however other transactions end, if the caller's
  /// commits.
  long fewestOwners() const;
  /// Another thread that has an unlocked claim, of a commit or not, or null.
  const Thread *otherUnlockedClaimant(bool HasCommitted) const;

  /// For a transaction. Fails if no reference is left.
  bool acquire(Claim &Own);
  /// For a transaction. Returns whether the reference was the last.
  bool release(Claim &Own);
  /// The same for one that knows that it is not, and so returns false.
  bool releaseOneOfSeveral(Claim &Own);
  /// Undoes a release that was the last.
  void revive(Claim &Own);

  /// Makes the count true of a transaction that has ended, and removes its
  /// claim. It keeps the last reference if nobody waits to destroy the object.
  void settle(Claim &Own, bool Committed);

  /// Whether other threads' claims may take away all that is left of the count.
  bool mayLoseAllOwners() const;

private:
  /// The first thread that waits in that role gets one answer, and any others
  /// another.
  void answer(Claim::Role Waiters, Answer First, Answer Others);
  bool drop(long References);
  void confirmDestruction(Claim &Hiding);

  ClaimBucket &Bucket;
  MutexGuard Guard;
  ClaimKey Key;
  const ReferenceCount &Count;
};

/// As the library's own release, but if only claims are left, it waits to learn
/// whether the reference was the last. See PlainCounts.cpp.
void releaseWithoutBarriers(ReferenceCount Count);

} // namespace tmdb

#endif
