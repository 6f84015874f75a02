// Counts of commits, aborts and cancels.
#ifndef TMDB_RT_CORE_STATISTICS_H
#define TMDB_RT_CORE_STATISTICS_H

#include "tmdb/abi/Descriptor.h"

namespace tmdb {

/// For the thread that owns Counter. Relaxed: others only ever sample it.
inline void count(uint64_t &Counter) {
  __atomic_store_n(&Counter, Counter + 1, __ATOMIC_RELAXED);
}

/// The owner of Part may be running.
void addCounts(abi::Counters &Total, const abi::Counters &Part);

void printStatistics(const abi::Counters &Counts);

} // namespace tmdb

#endif
