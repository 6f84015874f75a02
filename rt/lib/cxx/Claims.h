// The table of what unfinished transactions have done to reference counts.
//
// A count is never transactional data, because other threads change it outside
// blocks at any time, even in code that tmdb did not compile. So that such code
// stays safe, a transaction adds a reference to the count at once, and takes
// one off only when no doomed attempt can still use the object. Until then the
// count is too high, and the transaction's claim says by how much.
//
// The last reference is the exception, since the object's destructor runs in
// the transaction. The count then shows zero, and the claim keeps its value.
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
  /// Once a transaction has destroyed the control block, its memory may hold
  /// another. The old one's claims are then told apart by this, which is the
  /// claim that dropped the last weak reference.
  const void *Destroyer = nullptr;

  bool operator==(const ClaimKey &) const = default;
};

struct Claim {
  enum Role : uint8_t {
    OfTransaction,
    /// A thread waits to learn whether it gets a reference.
    OfLocker,
    /// A thread waits to learn whether it was the last owner.
    OfReleaser,
  };

  /// Only the bucket's lock makes it safe to read the Destroyer.
  ClaimKey Key;
  Role Is;
  /// The waiter samples it, and takes the lock before it acts on it.
  Sampled<Answer> Outcome = {};
  /// Settling it has left one reference, which has turned out to be the last.
  bool HoldsLast = false;
  /// The owner made it without locking the count's record.
  bool IsUnlocked = false;
  const Thread *Owner = nullptr;
  /// The owner's Begun. It may begin others before it has settled this claim.
  uint64_t Transaction = 0;
  /// The references that the transaction has added to the count.
  long Added = 0;
  /// How many more owners there are if it commits. At most Added.
  long Change = 0;
  /// If not 0, it has dropped the last reference, and this is the count.
  long Hidden = 0;
  Claim *Children[2] = {};

  bool isWaitingAs(Role Waiter) const {
    return Is == Waiter && Outcome == Answer::Pending;
  }
};

/// The claims form a trie on the bits of a hash of their keys.
/// All functions but isEmpty need the lock.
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

  /// Compiled code tests this.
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
