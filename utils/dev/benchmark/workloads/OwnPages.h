// Data of which each thread has its own, on pages of its own.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_OWNPAGES_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_OWNPAGES_H

#include "Accounts.h"

namespace bench {

inline constexpr unsigned OwnWords = 8;
inline constexpr unsigned RowLength = 512;

inline struct alignas(4096) OwnPage {
  Accounts<OwnWords> Words;
  Word Row[RowLength];
} OwnPages[MaxThreads];

/// Moves one unit between two of the thread's words, which together are the
/// datum \p Thread. Returns the change in the checksum.
inline long changeOwnWords(Random &Generator, unsigned Thread) {
  const unsigned From = Generator.below(OwnWords);
  const unsigned To = Generator.below(OwnWords);
  atomically(Thread, Thread, [=] { OwnPages[Thread].Words.move(From, To, 1); });
  return long(To) - From;
}

inline const char *findViolationInOwnWords(long Change) {
  for (unsigned Thread = 0; Thread < ThreadCount; ++Thread) {
    if (OwnPages[Thread].Words.total() != 0)
      return "a thread's words do not add up to zero";
    Change -= OwnPages[Thread].Words.checksum();
  }
  return Change == 0 ? nullptr : "the words do not match the updates";
}

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_OWNPAGES_H
