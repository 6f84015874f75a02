// The tester's command line.
#ifndef TMDB_TEST_STRESS_SETTINGS_H
#define TMDB_TEST_STRESS_SETTINGS_H

#include "support/Stress.h"

#include <optional>

namespace tmdb::stress {

struct Settings {
  uint64_t Seed = 1;
  uint64_t Threads = 4;
  uint64_t Transactions = 100'000;
  /// One step in so many yields, or spins; 0 means none.
  uint64_t YieldEvery = 200, SpinEvery = 50;
  uint64_t TimeoutSeconds = 60;
  uint64_t Privatization = 1;
  uint64_t InlineBarriers = 1;
  bool ChecksInput = false;
  std::optional<Fault> RuntimeFault;
  /// Faults of the workload: it reads data before the gate that publishes it,
  /// or never leaves a block.
  bool HoistsReads = false, Hangs = false;
};

/// Constant once the command line has been read.
inline constinit Settings Given;

/// Exits with status 2 on a bad one.
void readCommandLine(int Count, char **Arguments);

} // namespace tmdb::stress

#endif
