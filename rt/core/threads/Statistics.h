// Counts of commits, aborts and cancels.
#ifndef TMDB_RT_CORE_THREADS_STATISTICS_H
#define TMDB_RT_CORE_THREADS_STATISTICS_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// Adds one. Only the thread that owns Counter may call this. Relaxed: other
/// threads only sample it.
inline void count(uint64_t &Counter) {
  atomically(Counter).store(Counter + 1, Relaxed);
}

/// The owner of Part may be running.
void addCounts(abi::Counters &Total, const abi::Counters &Part);

void printStatistics(const abi::Counters &Counts);

} // namespace tmdb

#endif
