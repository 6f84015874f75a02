// The calls that code without barriers makes around the reference counts of
// shared_ptr, so that it never acts on the work of a transaction that may yet
// be undone. Any file may contain such calls, so compiled code refers to these
// functions weakly. If the runtime is not linked, no transaction exists.
#ifndef TMDB_ABI_SHAREDCOUNTS_H
#define TMDB_ABI_SHAREDCOUNTS_H

#include <stdint.h>

namespace tmdb::abi {

enum class CxxLibrary : uint32_t { Libstdcxx, Libcxx };

/// Control blocks hash to buckets. A bucket's first word is null unless an
/// unfinished transaction has a claim on one of its blocks.
inline constexpr unsigned ClaimBucketBits = 8;
inline constexpr uint64_t ClaimBucketSize = 64;
inline constexpr uint64_t ClaimHashFactor = 0x9e3779b97f4a7c15;

constexpr uint64_t claimBucketIndex(uint64_t ControlBlock) {
  return ControlBlock * ClaimHashFactor >> (64 - ClaimBucketBits);
}

inline constexpr char ClaimBucketsSymbol[] = "__tmdb_claim_buckets";

} // namespace tmdb::abi

#pragma GCC visibility push(default)
extern "C" {

/// Replaces the library's use_count.
long __tmdb_shared_use_count(void *ControlBlock, tmdb::abi::CxxLibrary Library);

/// Follows a weak_ptr's lock that failed. Returns whether it has taken a
/// reference after all.
bool __tmdb_shared_lock_again(void *ControlBlock,
                              tmdb::abi::CxxLibrary Library);

/// Replaces the release of a reference if the bucket has claims.
void __tmdb_shared_release(void *ControlBlock, tmdb::abi::CxxLibrary Library,
                           bool IsWeak);
/// Follows the library's own release, if the bucket has claims by then. The
/// control block may be gone.
void __tmdb_shared_released(void *ControlBlock, tmdb::abi::CxxLibrary Library);
}
#pragma GCC visibility pop

#endif
