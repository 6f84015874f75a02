// Searches at random. The seed picks one of three methods, which find different
// bugs:
//
// - PCT gives each thread a random priority and runs the highest. At a few
//   points it drops the running thread to the lowest. It finds what needs one
//   thread to stand still for long.
// - Partial-order sampling gives each step a new priority, and draws again for
//   the steps that conflict with the one that is taken. So it spreads its runs
//   over the orders that differ, however many steps lie between.
// - A random walk finds what needs many switches.
//
// The seed also says how often a wait ends in one of its rare manners.
#include "tools/schedule/Scheduler.h"

#include <algorithm>

namespace tmdb::schedule {
namespace {
class RandomNumbers {
public:
  void seed(uint64_t Seed) { State = scramble(Seed); }
  uint64_t below(uint64_t Limit) { return scramble(++State) % Limit; }
  bool oneIn(uint64_t Count) { return !below(Count); }

private:
  uint64_t State = 0;
};

/// When PCT drops the running thread to the lowest priority: the Visit-th time
/// that any thread reaches the site. If SiteId is 0, every point that is worth
/// a preemption counts.
struct Demotion {
  uint64_t SiteId;
  uint64_t Visit;
};

enum class Method : uint8_t { PctByStep, PctBySite, Walk, PartialOrder };

struct Search {
  RandomNumbers Random;
  Method Uses;
  /// In a walk, one point in this many is a switch.
  uint64_t SwitchPeriod;
  /// Also preempt at sites that no run has yet seen to be shared.
  bool DistrustsSharing;
  Demotion Demotions[3];
  uint64_t Points;
  int64_t LowestPriority;

  /// Draws the choices that came with version 3 of saved runs. They have their
  /// own generator, so that a seed in an older file still means the same run.
  RandomNumbers Extra;
  bool HasExtras;
  /// One wait in RarePeriod may end in a rare manner, up to RareLeft more
  /// times.
  uint64_t RarePeriod, RareLeft;
  /// A thread that yields, sleeps or spins usually goes on, and lets no other
  /// run.
  bool PrefersToSpinOn;
};
} // namespace

static constinit Search State = {};

static bool isShared(const area::KnownSite &Site) { return Site.IsShared; }

/// Drawing the site first keeps a hot loop from getting all the demotions.
static Demotion drawDemotion() {
  constexpr uint64_t PointsIfUnknown = 32;
  // The command lists the shared sites first.
  const std::span Shared(plan().Sites.begin(),
                         std::ranges::partition_point(plan().Sites, isShared));
  if (State.Uses == Method::PctBySite && !Shared.empty()) {
    const area::KnownSite &Site = Shared[State.Random.below(Shared.size())];
    return {Site.Id,
            1 + State.Random.below(std::max<uint64_t>(Site.Visits, 1))};
  }
  uint64_t Points = 0;
  for (const area::KnownSite &Each : Shared)
    Points += Each.Visits;
  return {0, 1 + State.Random.below(Points ? Points : PointsIfUnknown)};
}

static void drawExtras() {
  constexpr uint64_t MostRare = 4;
  State.Extra.seed(~plan().Seed);
  State.PrefersToSpinOn = State.Extra.oneIn(4);
  if (State.Extra.oneIn(2)) {
    State.RarePeriod = uint64_t{1} << 2 * State.Extra.below(4);
    State.RareLeft = 1 + State.Extra.below(MostRare);
  }
}

void prepareRandom() {
  using enum Method;
  constexpr Method BySeed[] = {PctByStep,    PctBySite,    PctBySite,
                               Walk,         PartialOrder, PctBySite,
                               PartialOrder, PartialOrder};
  constexpr size_t OldMethods = 4;
  RandomNumbers &Random = State.Random;
  Random.seed(plan().Seed);
  State.HasExtras =
      plan().How == area::Strategy::Search && !plan().HasOldPoints;
  if (State.HasExtras)
    drawExtras();
  State.Uses =
      BySeed[plan().Seed % (State.HasExtras ? std::size(BySeed) : OldMethods)];
  if (State.Uses == Walk) {
    State.SwitchPeriod = uint64_t{2} << Random.below(4);
    State.DistrustsSharing = Random.below(2);
  } else if (State.Uses == PartialOrder) {
    State.DistrustsSharing = Random.oneIn(4);
  } else {
    for (size_t Count = 1 + Random.below(std::size(State.Demotions)); Count--;)
      State.Demotions[Count] = drawDemotion();
  }
}

void prioritize(ScheduledThread &Who) {
  Who.Priority = 1 + State.Random.below(INT32_MAX);
}

static void demote(ScheduledThread &Who) {
  Who.Priority = --State.LowestPriority;
}

bool isWorthPreemptingAtRandom(ScheduledThread &Own, const SiteState *Site) {
  if (!Site && !State.DistrustsSharing)
    return false;
  if (State.Uses == Method::PartialOrder)
    prioritize(Own);
  if (!Site)
    return true;
  ++State.Points;
  for (const Demotion &Each : State.Demotions)
    if (Each.SiteId ? Each.SiteId == Site->Id && Each.Visit == Site->Visits
                    : Each.Visit == State.Points)
      demote(Own);
  // The demotions that were drawn at the start cannot fall in code that
  // calibration never reached. They also rarely fall just before the exit,
  // which is the other threads' last chance to run. So demote there at random.
  const bool IsExit = Own.For.What == Awaited::Order;
  if (State.HasExtras && (IsExit || (Site->IsNew && Site->Visits == 1)) &&
      State.Extra.oneIn(IsExit ? 3 : 8))
    demote(Own);
  return true;
}

/// Decides whether the wait that a thread has come to will end in a rare
/// manner, should the thread be chosen while it still waits.
static void drawRareManner(ScheduledThread &Own) {
  Own.RareManner = Manner::Plain;
  if (!State.RareLeft)
    return;
  uint64_t Count = 0;
  for (const Manner Each :
       {Manner::WakesSpuriously, Manner::TimesOutEarly, Manner::ExchangeFails})
    if (isPossible({&Own, Each}, Own) && State.Extra.oneIn(++Count))
      Own.RareManner = Each;
  if (Count && !State.Extra.oneIn(State.RarePeriod))
    Own.RareManner = Manner::Plain;
}

/// The move with which Who would go on. It has no thread if Who cannot run, or
/// would only spin.
static Move optionFor(ScheduledThread &Who, const ScheduledThread &Last) {
  if (State.RareLeft && Who.RareManner != Manner::Plain &&
      isPossible({&Who, Who.RareManner}, Last))
    return {&Who, Who.RareManner};
  if (readinessOf(Who) <= Readiness::Pausing)
    return {&Who};
  if (State.HasExtras && isPossible({&Who, Manner::TakesWakeUp}, Last))
    return {&Who, Manner::TakesWakeUp};
  return {};
}

static bool conflict(const Step &A, const Step &B) {
  return A.Touched / sizeof(Word) == B.Touched / sizeof(Word) && A.Uses &&
         B.Uses && (A.Uses != area::Use::Reads || B.Uses != area::Use::Reads);
}

static Move pick(ScheduledThread &Last, ScheduledThread &Default,
                 bool IsWorthPreempting) {
  RandomNumbers &Random = State.Random;
  const bool IsWalk = State.Uses == Method::Walk;
  const Readiness Is = readinessOf(Last);
  if (Is == Readiness::Ready &&
      (!IsWorthPreempting || (IsWalk && Random.below(State.SwitchPeriod))))
    return optionFor(Last, Last);
  if (State.PrefersToSpinOn && &Last != &Default && !isKnownFutile(Last.Next) &&
      (Is == Readiness::Pausing || Is == Readiness::Spinning) &&
      !State.Extra.oneIn(4)) {
    const Move Stays = {&Last,
                        Last.IsRepeating ? Manner::SpinsOn : Manner::Plain};
    if (isPossible(Stays, Last))
      return Stays;
  }
  if (Is == Readiness::Spinning ||
      (Is == Readiness::Pausing && Random.below(2)))
    demote(Last);
  Move Best;
  uint64_t Count = 0;
  for (ScheduledThread *Each : Run.Live)
    if (const Move Next = optionFor(*Each, Last);
        Next.Who && (IsWalk ? Random.oneIn(++Count)
                            : !Best.Who || Each->Priority > Best.Who->Priority))
      Best = Next;
  // A thread that keeps sleeping could starve one that spins, although that one
  // may be able to go on after a change that no probe saw. The default choice
  // lets each of them run.
  const bool IsIdle =
      Best.Who && Best.Who->For.Until != Never && Run.IdleRounds > 2;
  // If the default is to let this wait time out, the timeout is not early.
  const bool IsDue = Best == Move{&Default, Manner::TimesOutEarly};
  return Best.Who && !IsIdle && !IsDue ? Best : Move{&Default};
}

Move chooseAtRandom(ScheduledThread &Last, ScheduledThread &Default,
                    bool IsWorthPreempting) {
  drawRareManner(Last);
  const Move Chosen = pick(Last, Default, IsWorthPreempting);
  State.RareLeft -= Chosen.How >= Manner::WakesSpuriously;
  if (State.Uses == Method::PartialOrder)
    for (ScheduledThread *Each : Run.Live)
      if (Each != Chosen.Who && conflict(Each->Next, Chosen.Who->Next))
        prioritize(*Each);
  return Chosen;
}

} // namespace tmdb::schedule
