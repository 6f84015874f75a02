// Hash values and table sizes must be those that code outside transactions
// gets, so the library's own functions compute them, on private copies.
#include "lib/c/Scratch.h"

using namespace tmdb;

namespace {

/// libstdc++'s _Prime_rehash_policy.
struct RehashPolicy {
  float MaxLoadFactor;
  size_t NextResize;
};

struct RehashDecision {
  bool IsNeeded;
  size_t Buckets;
};

} // namespace

template <typename Result, typename... Types>
static Result callOnCopy(Result (*Real)(RehashPolicy *, Types...),
                         RehashPolicy *Policy, Types... Arguments) {
  const size_t NextResize = readShared(Policy->NextResize);
  RehashPolicy Copy = {readShared(Policy->MaxLoadFactor), NextResize};
  const Result Answer = Real(&Copy, Arguments...);
  if (Copy.NextResize != NextResize)
    writeShared(Policy->NextResize, Copy.NextResize);
  return Answer;
}

TMDB_EXPORT size_t __tmdb_lib_next_bucket_count(size_t (*Real)(RehashPolicy *,
                                                               size_t),
                                                RehashPolicy *Policy,
                                                size_t AtLeast) {
  return callOnCopy(Real, Policy, AtLeast);
}

TMDB_EXPORT RehashDecision __tmdb_lib_need_rehash(
    RehashDecision (*Real)(RehashPolicy *, size_t, size_t, size_t),
    RehashPolicy *Policy, size_t Buckets, size_t Elements, size_t Added) {
  return callOnCopy(Real, Policy, Buckets, Elements, Added);
}

TMDB_EXPORT size_t __tmdb_lib_hash_bytes(size_t (*Real)(const void *, size_t),
                                         const void *Bytes, size_t Size) {
  return Real(PrivateCopy(Bytes, Size).data(), Size);
}

TMDB_EXPORT size_t
__tmdb_lib_hash_bytes_with_seed(size_t (*Real)(const void *, size_t, size_t),
                                const void *Bytes, size_t Size, size_t Seed) {
  return Real(PrivateCopy(Bytes, Size).data(), Size, Seed);
}
