// The tree of schedules that an exhaustive search runs. The method is dynamic
// partial-order reduction, under a bound on preemptions.
//
// A *branch* is a run that follows its parent up to one choice, takes another
// option there, and then makes the default choices. A *stretch* is a series of
// steps that one thread takes from being chosen until the next switch or free
// choice.
//
// Most options are never tried, since they would only reorder steps that do not
// conflict. An option is tried when a race shows that it matters: a step of
// some thread T conflicts with an earlier step of another thread, and could
// have come first. T is then tried at two places: just before the earlier step,
// and at the start of that step's stretch. The second place reaches the same
// order with one preemption fewer.
//
// No result within the bound is lost. Take a schedule that, at some choice,
// goes on with options that were not tried there. Find its first stretch that
// begins with an option that was tried. If that stretch conflicted with a step
// before it, the run that took the stretch first would have shown the race, and
// added an option. So the stretch can move to the front, which changes no
// result and costs no more preemptions. If its thread was the running one at
// the choice, a single step can move in the same way.
//
// Once an option has been tried at a choice, it *sleeps* in the later branches
// of that choice, until some step conflicts with its stretch. A sleeping option
// is not tried, since that would only repeat the option's own branch.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_BRANCHES_H
#define TMDB_UTILS_TMDB_SCHEDULE_BRANCHES_H

#include "utils/tmdb/schedule/Races.h"

#include <map>
#include <memory>

namespace tmdb::schedule {

/// An option that has a run at some choice.
struct Tried {
  area::Option Which;
  /// What the option's stretch touched. Null if that is not known yet, or if
  /// the option can never sleep.
  std::shared_ptr<const Footprint> Stretch = nullptr;
};

struct Branch {
  /// Null for the first run, which has no deviation.
  std::shared_ptr<Branch> Parent;
  /// The index of the logged step at which the branch leaves its parent.
  uint32_t Step = 0;
  Deviation Leaves = {};
  /// The preemptions that all of the branch's deviations count as.
  uint64_t Cost = 0;
  /// The earlier options at Step, which sleep in this branch.
  std::vector<Tried> Sleepers = {};
  /// For each later step at which another branch leaves this one, the options
  /// that are tried there. The default comes first.
  std::map<uint32_t, std::vector<Tried>> Choices = {};

  std::vector<Deviation> deviations() const;
};

/// Log is from the run of Taken. Calls Offer with each new branch that the run
/// shows to be needed. Returns false if the run did not follow Taken's plan.
bool branchOut(const std::shared_ptr<Branch> &Taken, const StepLog &Log,
               llvm::function_ref<bool(uint64_t Cost)> IsAffordable,
               llvm::function_ref<void(std::shared_ptr<Branch>)> Offer);

} // namespace tmdb::schedule

#endif
