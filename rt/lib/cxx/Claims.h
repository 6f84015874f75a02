// The reference counts of shared_ptr, and the table of *claims*, which says
// what unfinished transactions have done to them.
//
// A count is never transactional data, because other threads change it outside
// blocks at any time, even in code that tmdb did not compile. To keep such code
// safe, a transaction adds a reference to the real count at once, but takes one
// off only when no doomed attempt can still use the object. Until then the
// count is too high, and the transaction's claim says by how much. Correcting
// the count when the transaction ends is called *settling* the claim.
//
// Dropping the last reference is the exception, since the object's destructor
// must run in the transaction. The real count is then set to zero, and the
// claim *hides* its value, so that a rollback can put it back.
//
// - ClaimedCount.h does the arithmetic on a count and its claims.
// - SharedPointers.cpp has the operations of transactions.
// - PlainCounts.cpp has those of code outside transactions.
#ifndef TMDB_RT_LIB_CXX_CLAIMS_H
#define TMDB_RT_LIB_CXX_CLAIMS_H

#include "core/state/Memory.h"
#include "core/threads/Threads.h"
#include "lib/cxx/ReferenceCount.h"
#include "support/Mutex.h"

#include <functional>
#include <span>

namespace tmdb {

/// What a thread outside transactions waits to hear from a claim's owner.
enum class Answer : uint8_t { Pending, No, Yes };

struct ClaimKey {
  ReferenceCount Count;
  /// Once a transaction has destroyed a control block, it may put a new one at
  /// the same address. This field then tells the old block's claims from the
  /// new one's. It points to the claim that dropped the old block's last weak
  /// reference.
  const void *Destroyer = nullptr;

  bool operator==(const ClaimKey &) const = default;
};

/// What one transaction has done to one count. A thread outside transactions
/// that waits for the outcome also puts an entry in the table.
struct Claim {
  enum Role : uint8_t {
    OfTransaction,
    /// A thread in weak_ptr::lock waits to learn whether it gets a reference.
    OfLocker,
    /// A thread that has dropped a reference waits to learn whether it was the
    /// last.
    OfReleaser,
  };

  /// Key.Destroyer may be read only under the bucket's lock.
  ClaimKey Key;
  Role Is;
  /// The waiter polls this without the bucket's lock, and takes the lock before
  /// it acts on the answer.
  Sampled<Answer> Outcome = {};
  /// Settling the claim has left one reference in the count, which has turned
  /// out to be the last. The owner must release it.
  bool HoldsLast = false;
  /// The owner made this claim without locking the count's ownership record.
  bool IsUnlocked = false;
  const Thread *Owner = nullptr;
  /// The value of the owner's Begun in the claim's transaction. The owner may
  /// begin other transactions before it has settled this claim.
  uint64_t Transaction = 0;
  /// The references that the transaction has really added to the count.
  long Added = 0;
  /// The net change in the number of owners if the transaction commits. It is
  /// at most Added.
  long Change = 0;
  /// If not 0, the transaction has dropped the last reference and zeroed the
  /// count, and this is the value that it hides.
  long HiddenCount = 0;
  Claim *Children[2] = {};

  bool isWaitingAs(Role Waiter) const {
    return Is == Waiter && Outcome == Answer::Pending;
  }
};

/// The claims on the control blocks that hash to one bucket. They form a binary
/// trie on the further bits of the hash. All functions but isEmpty and version
/// need the lock.
struct alignas(ClaimBucketSize) ClaimBucket {
  static std::span<ClaimBucket> all();
  static ClaimBucket &of(ReferenceCount Count);

  void add(Claim &New);
  void remove(Claim &Old);
  /// Gives the claims on both counts of a control block another Destroyer.
  void rekey(ClaimKey Old, const void *Destroyer);

  template <typename Visitor>
  void forEachClaim(ClaimKey Key, Visitor Visit) const {
    Word Path = pathOf(Key);
    for (Claim *Each = Root; Each; Each = Each->Children[nextBit(Path)])
      if (Each->Key == Key)
        Visit(*Each);
  }

  template <typename Predicate>
  Claim *findClaim(ClaimKey Key, Predicate Accepts) const {
    Claim *Found = nullptr;
    forEachClaim(Key, [&](Claim &Each) {
      if (std::invoke(Accepts, Each))
        Found = &Each;
    });
    return Found;
  }

  // Acquire: pairs with the release in setLink and add.
  bool isEmpty() const { return !atomically(Root).load(Acquire); }
  /// Changes after a claim is added, and before that changes any count.
  uint32_t version() const { return Version.load(Acquire); }

  /// Compiled code tests this for null, so it must be the first field.
  Claim *Root = nullptr;
  Atomic<uint32_t> Version{0};
  Futex Sleepers{0};
  Mutex Lock;

private:
  static Word pathOf(ClaimKey Key) {
    return (addressOf(Key.Count.Block) + addressOf(Key.Destroyer)) *
               ClaimHashFactor
           << ClaimBucketBits;
  }
  static unsigned nextBit(Word &Path) {
    Path = std::rotl(Path, 1);
    return Path & 1;
  }
  /// The link that leads to Wanted or, if that is null, the end of the path.
  Claim *&linkTo(ClaimKey Key, const Claim *Wanted);
};

} // namespace tmdb

#endif
