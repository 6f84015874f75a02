// Blocks that name the data they use, for the peers that `ATOMICALLY` cannot
// serve: a lock for each datum, and an STM that is a library of C++ types.
//
// The header of such an STM, which `utils/bench --stm` takes, defines these in
// namespace bench, as the code below does for the other peers:
//
//   Word                    holds a long, and is zero if it is static
//   get, set and add        work on a Word, in a block or outside blocks
//   atomically(A, B, Body)  runs Body() as a transaction, and ignores A and B

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_DATA_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_DATA_H

#include "Workload.h"

#ifdef BENCH_OUTSIDE_STM
#include BENCH_OUTSIDE_STM
#else

#include "Atomically.h"

#include <algorithm>

namespace bench {

using Word = long;
inline long get(const Word &From) { return From; }
inline void set(Word &To, long Value) { To = Value; }
inline void add(Word &To, long Value) { To += Value; }

#ifdef BENCH_LOCK_FOR_EACH
struct alignas(CacheLine) DatumLock : std::mutex {};
/// No workload has more data.
inline DatumLock Locks[8192];

/// Runs a block that uses the data numbered \p A and \p B, which may be equal.
template <typename Block> void atomically(unsigned A, unsigned B, Block Body) {
  const std::lock_guard First(Locks[std::min(A, B)]);
  if (A == B)
    return Body();
  const std::lock_guard Second(Locks[std::max(A, B)]);
  Body();
}
#else
template <typename Block> void atomically(unsigned, unsigned, Block Body) {
  ATOMICALLY { Body(); }
}
#endif

} // namespace bench

#endif // BENCH_OUTSIDE_STM

namespace bench {

/// Runs a block that uses the first \p Count data.
template <typename Block>
void atomicallyOnAll([[maybe_unused]] unsigned Count, Block Body) {
#ifdef BENCH_LOCK_FOR_EACH
  for (unsigned I = 0; I < Count; ++I)
    Locks[I].lock();
  Body();
  for (unsigned I = 0; I < Count; ++I)
    Locks[I].unlock();
#else
  atomically(0, 0, Body);
#endif
}

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_DATA_H
