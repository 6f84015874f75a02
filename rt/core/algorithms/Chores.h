// Housekeeping that threads do now and then between transactions, since the
// runtime has no thread of its own.
#ifndef TMDB_RT_CORE_ALGORITHMS_CHORES_H
#define TMDB_RT_CORE_ALGORITHMS_CHORES_H

#include <stdint.h>

namespace tmdb {

/// Reviews whether threads should take turns. More seldom, it also parks idle
/// threads and checks that the clock is not running out.
[[gnu::cold]] void doChores(uint64_t Tick);

/// Tick is any number that goes up by about one with each transaction.
inline bool isTimeForChores(uint64_t Tick) { return Tick % 256 == 0; }

inline void doChoresAtTimes(uint64_t Tick) {
  if (isTimeForChores(Tick)) [[unlikely]]
    doChores(Tick);
}

} // namespace tmdb

#endif
