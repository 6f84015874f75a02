// Chooses the next move by the plan's strategy. This file follows the plan's
// deviations, and leaves a seed to Random.cpp and an order to ForcedOrder.cpp.
#include "tools/schedule/Scheduler.h"

#include "tools/schedule/ForcedOrder.h"
#include "tools/schedule/Result.h"

namespace tmdb::schedule {

static constinit HashTable<const area::Deviation *> Deviations;

static uint64_t keyOf(const area::Moment &When) {
  return extendHash(uint64_t{When.Thread} << 32 | When.Round, When.Step);
}

static bool isRandom() {
  return plan().How == area::Strategy::Search ||
         (isOrderPending() && plan().Seed);
}

void prepareStrategy() {
  loadSites();
  for (const area::Deviation &Each : plan().Deviations)
    Deviations[keyOf(Each.When)] = &Each;
  prepareRandom();
}

bool isWorthPreempting(ScheduledThread &Own) {
  if (isRandom())
    return isWorthPreemptingAtRandom(Own, noteSharing(Own));
  if (plan().ListsSites)
    noteSharing(Own);
  return false;
}

static Move follow(ScheduledThread &Last, ScheduledThread &Default) {
  const area::Deviation *const *Found = Deviations.find(keyOf(Last.Now));
  if (!Found)
    return {&Default};
  const area::Deviation &Wanted = **Found;
  const Move To = {threadNumbered(Wanted.To), Wanted.How};
  const bool CanRun = To.Who && (To == Move{&Default} || isPossible(To, Last));
  if (plan().IsStrict && (!CanRun || Wanted.At.Line != Last.At.Line))
    endRunAsDiverged(Last, Wanted, CanRun);
  return CanRun ? To : Move{&Default};
}

Move choose(ScheduledThread &Last, ScheduledThread &Default,
            bool IsWorthPreempting) {
  if (isRandom())
    return chooseAtRandom(Last, Default, IsWorthPreempting);
  if (isOrderPending())
    return {&chooseForOrder(Default)};
  return follow(Last, Default);
}

} // namespace tmdb::schedule
