// Sums and prints the counts.
#include "core/threads/Statistics.h"

#include "support/Report.h"
#include "tmdb/abi/CauseNames.h"

#include <inttypes.h>
#include <iterator>

namespace tmdb {

static constexpr const char *ModeNames[] = {
    "speculative", "serial.solo", "serial.irrevocable", "serial.progress",
    "serial.exclusive"};
static_assert(std::size(ModeNames) == abi::RunModeCount);

static uint64_t sample(const uint64_t &Counter) {
  // Relaxed: nothing else is inferred from a count.
  return atomically(Counter).load(Relaxed);
}

void addCounts(abi::Counters &Total, const abi::Counters &Part) {
  for (size_t I = 0; I != abi::RunModeCount; ++I)
    Total.Commits[I] += sample(Part.Commits[I]);
  for (size_t I = 0; I != abi::RetriedCauseCount; ++I)
    Total.Aborts[I] += sample(Part.Aborts[I]);
  Total.Cancels += sample(Part.Cancels);
  Total.HardwareCommits += sample(Part.HardwareCommits);
}

template <size_t Size>
static void printGroup(const char *Group, const char *const (&Names)[Size],
                       const uint64_t (&Counts)[Size]) {
  uint64_t Total = 0;
  for (const uint64_t Count : Counts)
    Total += Count;
  printLine("%s: %" PRIu64, Group, Total);
  for (size_t I = 0; I != Size; ++I)
    printLine("%s.%s: %" PRIu64, Group, Names[I], Counts[I]);
}

void printStatistics(const abi::Counters &Counts) {
  printLine("tmdb statistics:");
  printGroup("commits", ModeNames, Counts.Commits);
  printGroup("aborts", abi::CauseNames, Counts.Aborts);
  printLine("cancels: %" PRIu64, Counts.Cancels);
  printLine("emulated_htm.commits: %" PRIu64, Counts.HardwareCommits);
}

} // namespace tmdb
