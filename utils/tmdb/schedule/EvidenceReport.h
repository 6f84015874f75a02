// The parts of a report that name variables and locks, and show stacks.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_EVIDENCEREPORT_H
#define TMDB_UTILS_TMDB_SCHEDULE_EVIDENCEREPORT_H

#include "utils/tmdb/schedule/Explorer.h"
#include "utils/tmdb/schedule/SnapshotView.h"

namespace tmdb::schedule {

/// Replays the failure to gather evidence. If the replay does not fail in the
/// same way, this returns the original run, which has no evidence.
Run gatherEvidence(Explorer &Runs, const Finding &Failure);

/// The run may have little evidence or none, and the report then says less.
class EvidenceReport {
public:
  explicit EvidenceReport(const Result &Got)
      : Got(Got), Symbols(filesOf(Got.Gathered)) {}

  /// Who waits for what in a deadlock or livelock, or the stack of a crash.
  void printThreads(llvm::raw_ostream &Out);
  /// The accesses that explain the failure.
  void printVariables(llvm::raw_ostream &Out);

private:
  std::optional<SnapshotView> viewAt(uint64_t Number);
  std::vector<StackFrame> stackOf(const Event &Done);
  void printWakeUp(llvm::raw_ostream &Out, const Event &Done);

  const Result &Got;
  Names Symbols;
};

} // namespace tmdb::schedule

#endif
