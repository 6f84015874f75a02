// `ATOMICALLY { ... }` is all that differs between the builds of a workload.

#ifndef TMDB_UTILS_BENCHMARK_WORKLOADS_ATOMICALLY_H
#define TMDB_UTILS_BENCHMARK_WORKLOADS_ATOMICALLY_H

#ifdef BENCH_TRANSACTIONS

#define ATOMICALLY __transaction_atomic

#else

#include "Workload.h"

#include <mutex>

namespace bench {
struct alignas(Isolated) IsolatedMutex : std::mutex {};
inline IsolatedMutex GlobalMutex;
} // namespace bench

#define ATOMICALLY if (const std::lock_guard Guard(bench::GlobalMutex); true)

#endif

#endif // TMDB_UTILS_BENCHMARK_WORKLOADS_ATOMICALLY_H
