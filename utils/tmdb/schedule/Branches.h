// The tree of schedules that an exhaustive search runs: dynamic partial-order
// reduction, under a bound on preemptions.
//
// A branch is a run that follows its parent up to one choice, takes another
// option there, and goes on by default. Most options are never tried, since
// they would only reorder steps that do not conflict. One is tried if a race
// shows that it matters: some thread's step conflicts with an earlier one of
// another thread, and could have come first. That thread then gets its turn at
// two places: just before the earlier step, and where the *stretch* with that
// step began, which is all that its thread did since it was last chosen. The
// second reaches the same order with a preemption fewer.
//
// Nothing within the bound is lost. Take a schedule that, at some choice,
// begins with options that were not tried there, and find its first stretch
// that begins with one that was. If that stretch conflicted with a step before
// it, the run that did take it first would have shown the race, and added an
// option. So it can move to the front, which changes no result and costs no
// more preemptions. For the thread that was running anyway, one step can move
// in the same way.
//
// An option *sleeps* in the later branches of a choice, until a step conflicts
// with its stretch. Taking it before then would repeat its own branch.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_BRANCHES_H
#define TMDB_UTILS_TMDB_SCHEDULE_BRANCHES_H

#include "utils/tmdb/schedule/Races.h"

#include <map>
#include <memory>

namespace tmdb::schedule {

struct Tried {
  area::Option Which;
  /// Null if it is not known yet, or if the option can never sleep.
  std::shared_ptr<const Footprint> Stretch = nullptr;
};

struct Branch {
  /// Null for the first run, which has no deviation.
  std::shared_ptr<Branch> Parent;
  /// The step of the log at which it leaves its parent, and how.
  uint32_t Step = 0;
  Deviation Leaves = {};
  /// Of all its deviations.
  uint64_t Cost = 0;
  /// The options at Step that sleep from there on.
  std::vector<Tried> Sleepers = {};
  /// For its own later steps that have a branch. The default comes first.
  std::map<uint32_t, std::vector<Tried>> Choices = {};

  std::vector<Deviation> deviations() const;
};

/// Offers each branch that the run of Taken shows to be needed and new. Returns
/// false if the run was not the one that was planned.
bool branchOut(const std::shared_ptr<Branch> &Taken, const StepLog &Log,
               llvm::function_ref<bool(uint64_t Cost)> IsAffordable,
               llvm::function_ref<void(std::shared_ptr<Branch>)> Offer);

} // namespace tmdb::schedule

#endif
