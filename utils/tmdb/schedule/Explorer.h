// Runs batches of plans side by side, and keeps count of what they showed.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_EXPLORER_H
#define TMDB_UTILS_TMDB_SCHEDULE_EXPLORER_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

/// How the run failed: `deadlock`, `livelock`, `timeout`, `signal N` or `exit
/// N`. Empty if the run passed, was interrupted or diverged.
std::string failureOf(const Run &Done);

/// A run that failed, and its plan.
struct Finding {
  Plan Wanted;
  Run Done;
};
/// What a search returns: an error, a failing run, or nothing if all passed.
using Found = llvm::Expected<std::optional<Finding>>;

inline bool endsSearch(Found &Latest) {
  return !Latest || *Latest || Launcher::interruption();
}

/// A line of progress on standard error. On a terminal it is rewritten in
/// place, and elsewhere a new line comes every ten seconds.
class Progress {
public:
  ~Progress() { clear(); }
  void update(const llvm::Twine &Text);
  void clear();

private:
  std::chrono::steady_clock::time_point Last = std::chrono::steady_clock::now();
  bool IsShowing = false;
};

struct Tally {
  /// The runs up to the first that failed or was interrupted. Later ones that
  /// ran beside it do not count.
  uint64_t Runs = 0;
  uint64_t Uncontrolled = 0, MostSteps = 0;
  uint32_t MostThreads = 0;
  bool HasProbes = false;
  /// The first wait that was too long to end early.
  std::optional<Place> LongWaitAt;
};

class Explorer {
public:
  static llvm::Expected<Explorer> create(const Program &Subject, unsigned Jobs,
                                         Plan Base,
                                         std::chrono::milliseconds Timeout);

  /// Holds what all plans have in common.
  const Plan &base() const { return Base; }
  std::chrono::milliseconds timeout() const { return Timeout; }
  const Tally &tally() const { return Counts; }
  Progress &progress() { return Line; }
  /// Starts the progress line's count afresh.
  void expectRuns(uint64_t Count) { RunsEnded = 0, RunsExpected = Count; }

  /// Runs the plans that Make gives for 0 to Count - 1. Returns the failure
  /// with the lowest index, in whatever order the runs end. Keep is given the
  /// results of those that pass, in any order. Only one call of Make or Keep is
  /// under way at a time.
  Found runAll(uint64_t Count, llvm::function_ref<Plan(uint64_t)> Make,
               llvm::function_ref<void(uint64_t, Result)> Keep = {});
  /// Runs one plan, and leaves it out of the tally.
  llvm::Expected<Run> runAside(const Plan &Wanted) {
    return Launchers.front()->run(Wanted, Streams::Captured, Timeout);
  }

private:
  Explorer(Plan Base, std::chrono::milliseconds Timeout)
      : Base(std::move(Base)), Timeout(Timeout) {}
  void count(const Result &Got);

  std::vector<std::unique_ptr<Launcher>> Launchers;
  Plan Base;
  std::chrono::milliseconds Timeout;
  Tally Counts;
  uint64_t RunsEnded = 0, RunsExpected = 0;
  Progress Line;
};

} // namespace tmdb::schedule

#endif
