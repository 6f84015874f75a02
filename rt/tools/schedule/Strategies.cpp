// Following deviations, and searching at random. PCT gives each thread a random
// priority, runs the highest, and demotes it at a few steps chosen at random.
#include "tools/schedule/Turns.h"

#include "tools/schedule/Order.h"
#include "tools/schedule/Result.h"

#include <algorithm>

namespace tmdb::schedule {
namespace {
/// The Visit-th time that any thread reaches a site, or with no site any point
/// that is worth a preemption.
struct Demotion {
  uint64_t SiteId;
  uint64_t Visit;
};

struct Search {
  uint64_t Random;
  /// 0 for PCT; otherwise one point in this many is a switch.
  uint64_t SwitchPeriod;
  /// Sites that no run has yet seen shared may be.
  bool DistrustsSharing;
  Demotion Demotions[3];
  uint64_t Points;
  int64_t LowestPriority;
};
} // namespace

static constinit Search State = {};
static constinit HashTable<const area::Deviation *> Deviations;
static size_t DeviationsLeft;

static uint64_t randomBelow(uint64_t Limit) {
  return scramble(++State.Random) % Limit;
}

static uint64_t keyOf(const area::Moment &When) {
  return extendHash(uint64_t{When.Thread} << 32 | When.Round, When.Step);
}

static bool isRandom() {
  return plan().How == area::Strategy::Search ||
         (isOrderPending() && plan().Seed);
}

static Demotion drawDemotion(bool BySite) {
  constexpr uint64_t PointsIfUnknown = 32;
  auto &Sites = plan().SharedSites;
  const size_t Count = Sites.end() - Sites.begin();
  if (BySite && Count) {
    const area::SharedSite &Site = Sites.Entries[randomBelow(Count)];
    return {Site.Id, 1 + randomBelow(std::max<uint64_t>(Site.Visits, 1))};
  }
  uint64_t Points = 0;
  for (const area::SharedSite &Each : Sites)
    Points += Each.Visits;
  return {0, 1 + randomBelow(Points ? Points : PointsIfUnknown)};
}

// Demotions are drawn by step, as PCT has it; or by site, so that a hot loop
// does not get them all. A random walk finds what needs many switches.
void prepareStrategy() {
  loadSharedSites();
  for (const area::Deviation &Each : plan().Deviations)
    Deviations[keyOf(Each.When)] = &Each;
  DeviationsLeft = Deviations.size();

  const uint64_t Seed = plan().Seed;
  State.Random = scramble(Seed);
  if (Seed % 4 == 3) {
    State.SwitchPeriod = uint64_t{2} << randomBelow(4);
    State.DistrustsSharing = randomBelow(2);
    return;
  }
  for (size_t Count = 1 + randomBelow(std::size(State.Demotions)); Count--;)
    State.Demotions[Count] = drawDemotion(Seed % 4 != 0);
}

void prioritize(Runner &New) { New.Priority = 1 + randomBelow(INT32_MAX); }

static void demote(Runner &R) { R.Priority = --State.LowestPriority; }

bool isWorthPreempting(Runner &Own, const Step &Next) {
  if (plan().IsStrict || (plan().How == area::Strategy::Order && !isRandom()))
    return false;
  const area::SharedSite *Site = noteSharing(Own, Next);
  if (!Site)
    return State.DistrustsSharing && isRandom();
  ++State.Points;
  for (const Demotion &Each : State.Demotions)
    if (Each.SiteId ? Each.SiteId == Site->Id && Each.Visit == Site->Visits
                    : Each.Visit == State.Points)
      demote(Own);
  return true;
}

static bool isCandidate(const Runner *R) {
  return standingOf(*R) <= Standing::Drowsy;
}

static Runner &chooseAtRandom(Runner &Last, Runner &Default,
                              bool IsWorthPreempting) {
  const Standing Is = standingOf(Last);
  if (Is == Standing::Ready &&
      (!IsWorthPreempting ||
       (State.SwitchPeriod && randomBelow(State.SwitchPeriod))))
    return Last;
  if (Is == Standing::Spinning || (Is == Standing::Drowsy && randomBelow(2)))
    demote(Last);
  Runner *Best = nullptr;
  uint64_t Count = 0;
  for (Runner *Each : Run.Live)
    if (isCandidate(Each) &&
        (State.SwitchPeriod ? !randomBelow(++Count)
                            : !Best || Each->Priority > Best->Priority))
      Best = Each;
  // One that spins may be waiting for a change that no probe saw.
  const bool IsIdle = Best && Best->For.Until != Never && Run.IdleRounds > 2;
  return Best && !IsIdle ? *Best : Default;
}

static void listChoices(Runner &Last, const Runner &Default,
                        bool IsWorthPreempting) {
  const bool CanGoOn = standingOf(Last) == Standing::Ready;
  if (CanGoOn && !IsWorthPreempting)
    return;
  // Once threads only spin, other orders of that add nothing.
  const bool IsFree = !CanGoOn && !Run.IdleRounds;
  for (Runner *Each : Run.Live)
    if (Each != &Default && isCandidate(Each))
      result().Choices.add({{Last.Now, Each->number(), placeOf(Last.At)},
                            !IsFree || standingOf(*Each) != Standing::Ready});
}

static Runner &follow(Runner &Last, Runner &Default, bool IsWorthPreempting) {
  const area::Deviation *const *Found = Deviations.find(keyOf(Last.Now));
  if (!Found) {
    if (plan().ListsChoices && !DeviationsLeft)
      listChoices(Last, Default, IsWorthPreempting);
    return Default;
  }
  --DeviationsLeft;
  const area::Deviation &Wanted = **Found;
  Runner *To = runnerNumbered(Wanted.To);
  const bool CanRun =
      To && (To == &Default || standingOf(*To) != Standing::Blocked);
  if (plan().IsStrict && (!CanRun || Wanted.At.Line != Last.At.Line))
    endRunAsDiverged(Last, Wanted, CanRun);
  return CanRun ? *To : Default;
}

Runner &choose(Runner &Last, Runner &Default, bool IsWorthPreempting) {
  if (isRandom())
    return chooseAtRandom(Last, Default, IsWorthPreempting);
  if (isOrderPending())
    return chooseForOrder(Default);
  return plan().How == area::Strategy::Follow
             ? follow(Last, Default, IsWorthPreempting)
             : Default;
}

} // namespace tmdb::schedule
