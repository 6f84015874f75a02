// `ATOMICALLY { ... }` is all that differs between the builds of a workload.
// `ATOMICALLY_READING` is for a block that writes nothing.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_ATOMICALLY_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_ATOMICALLY_H

#ifdef BENCH_TRANSACTIONS

#define ATOMICALLY __transaction_atomic
#define ATOMICALLY_READING ATOMICALLY

#elif defined(BENCH_UNSYNCHRONIZED)

#define ATOMICALLY
#define ATOMICALLY_READING

#elif defined(BENCH_SHARED_MUTEX)

#include "Workload.h"

#include <mutex>
#include <shared_mutex>

namespace bench {
struct alignas(Isolated) IsolatedMutex : std::shared_mutex {};
inline IsolatedMutex GlobalMutex;
} // namespace bench

#define ATOMICALLY if (const std::lock_guard Guard(bench::GlobalMutex); true)
#define ATOMICALLY_READING                                                     \
  if (const std::shared_lock Guard(bench::GlobalMutex); true)

#else

#include "BackOffLock.h"
#include "Workload.h"

#include <mutex>

namespace bench {
#ifdef BENCH_BACK_OFF
struct alignas(Isolated) IsolatedMutex : BackOffLock {};
#else
struct alignas(Isolated) IsolatedMutex : std::mutex {};
#endif
inline IsolatedMutex GlobalMutex;
} // namespace bench

#define ATOMICALLY if (const std::lock_guard Guard(bench::GlobalMutex); true)
#define ATOMICALLY_READING ATOMICALLY

#endif

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_ATOMICALLY_H
