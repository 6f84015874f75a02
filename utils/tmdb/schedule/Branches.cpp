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

/// It would cost no more at an earlier choice, and is how its thread usually
/// goes on.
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
  /// From the first run to this one.
  std::vector<std::shared_ptr<Branch>> Path;
  std::vector<Sleep> Sleeps;
  /// From this step on, the run only repeats others.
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

/// Null if it could have gone otherwise, or ended the process.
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
      // It would not end here if the wait were over.
      if (const uint64_t Awaited = Log.Steps[Step].AwaitsNext)
        Stretch->add(Touch{Awaited, 1, Use::OperatesOn});
      return Stretch;
    }
    if (startsStretch(Step + 1))
      break;
  }
  return nullptr;
}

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

/// The runtime knows nothing of sleep, so its default may be such an option.
void BranchFinder::findEnd() {
  const Branch &Own = *Path.back();
  End = Log.Steps.size();
  // It is back where giving way would have put it.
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

/// Returns whether those threads can stand for all. One cannot if it sleeps,
/// or would cost less later.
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
  // If it cannot, one of the threads that led it to the race must go first.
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
    // No race shows that a thread could have gone on in another manner.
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
