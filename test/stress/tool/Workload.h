// The random transactions. Workload.cpp is compiled once for each of these.
#ifndef TMDB_TEST_STRESS_WORKLOAD_H
#define TMDB_TEST_STRESS_WORKLOAD_H

#include "Recorder.h"

namespace tmdb::stress {

struct Workload {
  /// Runs one transaction, and another if that leaves it data to publish.
  void (*RunOne)(Recorder &R);
  /// Reads every cell outside transactions.
  void (*ReadAll)(Recorder &R);
};

extern const Workload WithInlineBarriers, WithOutOfLineBarriers;

} // namespace tmdb::stress

#endif
