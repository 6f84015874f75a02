// Adding claims to the table, and removing them.
#include "lib/cxx/Claims.h"

#include <algorithm>

using namespace tmdb;

static_assert(sizeof(ClaimBucket) == ClaimBucketSize &&
              offsetof(ClaimBucket, Root) == 0);

extern "C" {
[[gnu::visibility("default")]] constinit ClaimBucket
    __tmdb_claim_buckets[size_t{1} << ClaimBucketBits];
}

std::span<ClaimBucket> ClaimBucket::all() { return __tmdb_claim_buckets; }

ClaimBucket &ClaimBucket::of(ReferenceCount Count) {
  return __tmdb_claim_buckets[claimBucketIndex(addressOf(Count.Block))];
}

Claim *&ClaimBucket::linkTo(ClaimKey Key, const Claim *Wanted) {
  Claim **Link = &Root;
  for (Word Path = pathOf(Key); *Link != Wanted;)
    Link = &(*Link)->Children[nextBit(Path)];
  return *Link;
}

static void setLink(Claim *&Link, Claim *Target) {
  // Release: a thread that finds the bucket empty also sees the counts as the
  // settled claims left them.
  atomically(Link).store(Target, Release);
}

void ClaimBucket::add(Claim &New) {
  New.Children[0] = New.Children[1] = nullptr;
  setLink(linkTo(New.Key, nullptr), &New);
  // Release: whoever sees the new version sees that the bucket is in use.
  Version.store(Version.own() + 1, Release);
}

/// The path to any leaf below Old passes through Old, so such a leaf can take
/// Old's place in the trie.
void ClaimBucket::remove(Claim &Old) {
  Claim *&Link = linkTo(Old.Key, &Old);
  Claim **ToLeaf = &Link;
  while ((*ToLeaf)->Children[0] || (*ToLeaf)->Children[1])
    ToLeaf = &(*ToLeaf)->Children[!(*ToLeaf)->Children[0]];
  Claim *Leaf = *ToLeaf;
  setLink(*ToLeaf, nullptr);
  if (Leaf == &Old)
    return;
  std::ranges::copy(Old.Children, Leaf->Children);
  setLink(Link, Leaf);
}

void ClaimBucket::rekey(ClaimKey Old, const void *Destroyer) {
  for (const bool IsWeak : {false, true}) {
    Old.Count.IsWeak = IsWeak;
    while (Claim *Next = findClaim(Old, [](const Claim &) { return true; })) {
      remove(*Next);
      Next->Key.Destroyer = Destroyer;
      add(*Next);
    }
  }
}
