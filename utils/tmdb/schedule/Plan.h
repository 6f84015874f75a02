// The commands that run a program under the runtime's scheduler: `tmdb
// explore`, `tmdb interleave`, and `tmdb replay` of a saved schedule.
//
// Each of them makes a Plan, which tells the scheduler how to choose, and gets
// back a Result. A Launcher (Launcher.h) does one such run. It passes both
// through a file (AreaFile.h), and starts the process (Child.h, ForkServer.h).
//
// - `explore` (ExploreCommand.cpp) has an Explorer run many plans, which come
//   from seeds or from an exhaustive search (Search.h). It shrinks the first
//   run that fails, explains it (FailureReport.h, EvidenceReport.h) and saves
//   it (SavedRun.h).
// - `replay` (Replay.h) reads a saved run and follows its plan.
// - `interleave` (InterleaveCommand.cpp) parses an order (ParsedOrder.h),
//   checks its lines (ProbedLines.h) and forces it. If the run gets stuck,
//   OrderSearch.h tries other plans.
//
// docs/internals/scheduler.md explains the terms and the methods. The records
// of plans and results are defined in tmdb/areas/ScheduleArea.h, and this file
// only gives them lists that grow.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_PLAN_H
#define TMDB_UTILS_TMDB_SCHEDULE_PLAN_H

#include "tmdb/areas/ScheduleArea.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/StringRef.h"

#include <vector>

namespace tmdb::schedule {

namespace area = abi::schedule;

using area::Deviation, area::HoldBack, area::KnownSite, area::LoggedStep,
    area::Manner, area::Moment, area::Place, area::Reason, area::Strategy,
    area::Switch, area::TextId, area::Touch, area::Verdict;
using Event = area::PlacedEvent;

/// In this process a TextId indexes one table, in which equal strings have
/// equal IDs. So records of different runs can be compared, or copied into a
/// plan. Any thread may call these two.
TextId idOfText(llvm::StringRef Text);
/// The text comes from the program, so escape it before it reaches a terminal.
llvm::StringRef textOf(TextId Id);

template <typename Entry, size_t Most> struct GrowingList : std::vector<Entry> {
  using std::vector<Entry>::operator=;

  /// How many entries fit in the area.
  static constexpr size_t Capacity = Most;
  /// The runtime had more entries than that, so the list lacks its end.
  bool HasOverflowed = false;
};

using Plan = area::BasicPlan<GrowingList>;
using StepLog = area::BasicStepLog<GrowingList>;
using Evidence = area::BasicEvidence<GrowingList>;

struct Result : area::BasicResult<GrowingList> {
  llvm::StringRef explanation() const {
    return llvm::StringRef(Explanation.data(), Explanation.size())
        .split('\0')
        .first;
  }

  /// For a failure's report: the events of another run, which had no forced
  /// switches and passed. Empty if there was no such run.
  std::vector<Event> PassingEvents;
};

/// Whether the run was too long for the log, which then lacks its end.
inline bool isCut(const StepLog &Log) {
  return Log.Steps.HasOverflowed || Log.Options.HasOverflowed ||
         Log.Touches.HasOverflowed;
}

llvm::ArrayRef<area::Option> optionsOf(const StepLog &Log, size_t Step);
llvm::ArrayRef<Touch> touchesOf(const StepLog &Log, size_t Step);

} // namespace tmdb::schedule

#endif
