// Finds the branches that one run calls for.

#include "utils/tmdb/schedule/Branches.h"

#include "llvm/ADT/STLExtras.h"

using namespace llvm;

namespace tmdb::schedule {

using area::Option;
using area::Use;

std::vector<Deviation> Branch::deviations() const {
  std::vector<Deviation> All;
  for (const Branch *Each = this; Each->Parent; Each = Each->Parent.get())
    All.push_back(Each->Leaves);
  std::ranges::reverse(All);
  return All;
}

static bool isSame(const Option &A, const Option &B) {
  return A.Thread == B.Thread && A.How == B.How;
}

/// Whether the option is neither a rare manner nor unfair. Such an option would
/// cost no more at an earlier choice.
static bool isOrdinary(const Option &Which) {
  return Which.How < Manner::WakesSpuriously && !Which.IsUnfair;
}

namespace {
/// The steps From to To, both included, at which an option sleeps.
struct Sleep {
  Option Which;
  uint32_t From, To;
};

class BranchFinder {
public:
  BranchFinder(const StepLog &Log, function_ref<bool(uint64_t)> IsAffordable,
               function_ref<void(std::shared_ptr<Branch>)> Offer)
      : Log(Log), IsAffordable(IsAffordable), Offer(Offer) {}

  bool run(const std::shared_ptr<Branch> &Taken);

private:
  bool isTaken(uint32_t Step, const Option &Which) const {
    return isSame(Which,
                  {Log.Steps[Step].Thread, Log.Steps[Step].How, 0, false});
  }
  bool startsStretch(uint32_t Step) const {
    return Log.Steps[Step].IsFreeChoice || !Step ||
           Log.Steps[Step].Thread != Log.Steps[Step - 1].Thread;
  }
  bool isAsleep(uint32_t Step, const Option &Which) const;
  bool wasFollowed() const;
  std::shared_ptr<const Footprint> stretchFrom(uint32_t First) const;
  void noteOwnStretch();
  void findSleeps();
  void findEnd();
  void add(uint32_t Step, const Option &Which);
  bool addThreads(uint32_t Step, function_ref<bool(uint32_t)> IsWanted);
  void tryThreadFirst(uint32_t Step, uint32_t Thread,
                      const VectorClock &Causes);

  const StepLog &Log;
  const function_ref<bool(uint64_t)> IsAffordable;
  const function_ref<void(std::shared_ptr<Branch>)> Offer;
  /// The branches from the root of the tree to this run's.
  std::vector<std::shared_ptr<Branch>> Path;
  std::vector<Sleep> Sleeps;
  /// From this step on, the run only repeats what other runs cover, so it gets
  /// no branches there.
  uint32_t End = 0;
};
} // namespace

bool BranchFinder::isAsleep(uint32_t Step, const Option &Which) const {
  return any_of(Sleeps, [&](const Sleep &Each) {
    return isSame(Each.Which, Which) && Each.From <= Step && Step <= Each.To;
  });
}

bool BranchFinder::wasFollowed() const {
  return all_of(drop_begin(Path), [&](const std::shared_ptr<Branch> &Each) {
    const Deviation &Planned = Each->Leaves;
    return Each->Step < Log.Steps.size() &&
           Log.Steps[Each->Step].When == Planned.When &&
           isTaken(Each->Step, {Planned.To, Planned.How, 0, false});
  });
}

/// What the stretch that begins at First touched, or only that step if it is in
/// the middle of a stretch. Null if the thread could have gone on in another
/// manner, was preempted, or ended the process.
std::shared_ptr<const Footprint>
BranchFinder::stretchFrom(uint32_t First) const {
  auto Stretch = std::make_shared<Footprint>();
  for (uint32_t Step = First; Step + 1 < Log.Steps.size(); ++Step) {
    if (count_if(optionsOf(Log, Step), [&](const Option &Each) {
          return Each.Thread == Log.Steps[Step].Thread;
        }) > 1)
      break;
    Stretch->add(touchesOf(Log, Step));
    if (!startsStretch(First))
      return Stretch;
    if (Log.Steps[Step + 1].IsFreeChoice) {
      // The stretch would have gone on if the wait had been over, so it depends
      // on what is awaited.
      if (const uint64_t Awaited = Log.Steps[Step].AwaitsNext)
        Stretch->add(Touch{Awaited, 1, Use::OperatesOn});
      return Stretch;
    }
    if (startsStretch(Step + 1))
      break;
  }
  return nullptr;
}

/// Records this branch's stretch for its later siblings, and puts its earlier
/// siblings to sleep if they cost no more.
void BranchFinder::noteOwnStretch() {
  Branch &Own = *Path.back();
  if (!Own.Parent)
    return;
  std::vector<Tried> &Siblings = Own.Parent->Choices[Own.Step];
  const auto Mine = find_if(Siblings, [&](const Tried &Each) {
    return isTaken(Own.Step, Each.Which);
  });
  if (isOrdinary(Mine->Which))
    Mine->Stretch = stretchFrom(Own.Step);
  for (const Tried &Each : make_range(Siblings.begin(), Mine))
    if (Each.Stretch && Each.Which.Cost <= Mine->Which.Cost)
      Own.Sleepers.push_back(Each);
}

void BranchFinder::findSleeps() {
  for (const std::shared_ptr<Branch> &Each : Path)
    for (const Tried &Sleeper : Each->Sleepers) {
      uint32_t Step = Each->Step;
      while (Step + 1 < Log.Steps.size() &&
             Log.Steps[Step].Thread != Sleeper.Which.Thread &&
             !Sleeper.Stretch->conflictsWith(touchesOf(Log, Step)))
        ++Step;
      Sleeps.push_back({Sleeper.Which, Each->Step + 1, Step});
    }
}

/// Finds where the run begins to repeat others. The runtime knows nothing of
/// sleeping options, so its default choice may be one. The run then counts only
/// up to that step, and an option that is awake is tried there instead.
void BranchFinder::findEnd() {
  const Branch &Own = *Path.back();
  End = Log.Steps.size();
  // After a spin that led nowhere, the run is in the state that the parent's
  // default reached.
  if (Own.Parent && Log.Steps[Own.Step].IsFutile)
    End = Own.Step + 1;
  for (uint32_t Step = Own.Parent ? Own.Step + 1 : 0; Step < End; ++Step) {
    const ArrayRef<Option> Options = optionsOf(Log, Step);
    if (!isAsleep(Step, Options.front()))
      continue;
    End = Step + 1;
    const auto *Instead = find_if(Options, [&](const Option &Each) {
      return isOrdinary(Each) && !isAsleep(Step, Each);
    });
    addThreads(Step, [&](uint32_t Thread) {
      return Instead == Options.end() || Thread == Instead->Thread;
    });
  }
}

void BranchFinder::add(uint32_t Step, const Option &Which) {
  const Option &Default = optionsOf(Log, Step).front();
  if (isSame(Which, Default))
    return;
  const std::shared_ptr<Branch> &Owner = *std::prev(
      std::partition_point(Path.begin() + 1, Path.end(), [&](const auto &Each) {
        return Each->Step < Step;
      }));
  if (!IsAffordable(Owner->Cost + Which.Cost))
    return;
  std::vector<Tried> &Known = Owner->Choices[Step];
  if (Known.empty())
    Known.push_back({Default, stretchFrom(Step)});
  if (any_of(Known,
             [&](const Tried &Each) { return isSame(Each.Which, Which); }))
    return;
  Known.push_back({Which});
  Offer(std::make_shared<Branch>(
      Owner, Step, Deviation{Log.Steps[Step].When, Which.Thread, Which.How, {}},
      Owner->Cost + Which.Cost));
}

/// Adds a branch for each option of the wanted threads. Returns whether that is
/// enough. It is not if one of the options sleeps, or is unfair and so would
/// cost less later.
bool BranchFinder::addThreads(uint32_t Step,
                              function_ref<bool(uint32_t)> IsWanted) {
  bool AreEnough = true;
  for (const Option &Each : optionsOf(Log, Step)) {
    if (!IsWanted(Each.Thread))
      continue;
    const bool Sleeps = isAsleep(Step, Each);
    AreEnough &= !Sleeps && !Each.IsUnfair;
    if (!Sleeps)
      add(Step, Each);
  }
  return AreEnough;
}

void BranchFinder::tryThreadFirst(uint32_t Step, uint32_t Thread,
                                  const VectorClock &Causes) {
  if (Step >= End)
    return;
  const bool CanRun = any_of(optionsOf(Log, Step), [&](const Option &Each) {
    return Each.Thread == Thread && isOrdinary(Each);
  });
  // If Thread cannot run here, one of the threads whose steps led it to the
  // race must go first.
  const auto IsWanted = [&](uint32_t Each) {
    return Each == Thread ||
           (!CanRun && Each < Causes.size() && Causes[Each] > Step);
  };
  if (!addThreads(Step, IsWanted))
    addThreads(Step, [](uint32_t) { return true; });
}

bool BranchFinder::run(const std::shared_ptr<Branch> &Taken) {
  for (std::shared_ptr<Branch> Each = Taken; Each; Each = Each->Parent)
    Path.push_back(Each);
  std::ranges::reverse(Path);
  if (!wasFollowed())
    return false;
  noteOwnStretch();
  findSleeps();
  findEnd();

  std::vector<uint32_t> Starts;
  for (uint32_t Step = 0; Step != Log.Steps.size(); ++Step) {
    Starts.push_back(startsStretch(Step) ? Step : Starts.back());
    // Try each other manner of the chosen thread, since no race would call for
    // those.
    if (Step < End)
      addThreads(Step, [&](uint32_t Thread) {
        return Thread == Log.Steps[Step].Thread;
      });
  }
  forEachRace(
      Log, [&](uint32_t Earlier, uint32_t Thread, const VectorClock &Causes) {
        tryThreadFirst(Starts[Earlier], Thread, Causes);
        if (Earlier != Starts[Earlier])
          tryThreadFirst(Earlier, Thread, Causes);
      });
  return true;
}

bool branchOut(const std::shared_ptr<Branch> &Taken, const StepLog &Log,
               function_ref<bool(uint64_t)> IsAffordable,
               function_ref<void(std::shared_ptr<Branch>)> Offer) {
  return BranchFinder(Log, IsAffordable, Offer).run(Taken);
}

} // namespace tmdb::schedule
