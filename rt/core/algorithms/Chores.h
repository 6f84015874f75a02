// Housekeeping that threads do now and then between transactions, since the
// runtime has no thread of its own.
#ifndef TMDB_RT_CORE_ALGORITHMS_CHORES_H
#define TMDB_RT_CORE_ALGORITHMS_CHORES_H

#include <stdint.h>

namespace tmdb {

/// Reviews the pace and, more seldom, tidies up.
[[gnu::cold]] void doChores(uint64_t Tick);

/// Tick is any number that goes up with the calls.
inline bool isTimeForChores(uint64_t Tick) { return Tick % 256 == 0; }

inline void doChoresAtTimes(uint64_t Tick) {
  if (isTimeForChores(Tick)) [[unlikely]]
    doChores(Tick);
}

} // namespace tmdb

#endif
