// What `tmdb explore` was asked to search, and what it says of the search.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_SEARCHSUMMARY_H
#define TMDB_UTILS_TMDB_SCHEDULE_SEARCHSUMMARY_H

#include "utils/tmdb/schedule/Search.h"

namespace tmdb::schedule {

struct Settings {
  std::vector<std::string> Command;
  std::string Output = "tmdb.schedule";
  bool IsExhaustive = false;
  uint64_t Runs = 1000, Seed = 1, Jobs = 1, Preemptions = 2;
  uint64_t MaxSteps = area::DefaultStepLimit, Epoch = time(nullptr);
  std::chrono::milliseconds Timeout = std::chrono::minutes(1);
  std::chrono::milliseconds LongestDelay{area::DefaultLongestDelayMs};
};

/// These two are for a search that found no failure.
void printSummary(const Settings &Asked, const Tally &Counts,
                  std::chrono::duration<double> Spent);
void printCoverage(const Settings &Asked, const Tally &Counts,
                   const Coverage &Covered);

void printWarnings(const Tally &Counts);

} // namespace tmdb::schedule

#endif
