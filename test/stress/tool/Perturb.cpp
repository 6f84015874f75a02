// Counts steps down to the next yield and the next spin.
#include "Perturb.h"

#include "Settings.h"
#include "platform/Processor.h"

#include <sched.h>

namespace tmdb::stress {

static thread_local constinit Random *Chance = nullptr;
/// From 0, a count takes for ever to return to 0.
static thread_local constinit uint64_t UntilYield = 0, UntilSpin = 0;

static uint64_t drawGap(uint64_t Mean) {
  return Mean ? 1 + Chance->below(2 * Mean - 1) : 0;
}

void startPerturbing(Random &Source) {
  Chance = &Source;
  UntilYield = drawGap(Given.YieldEvery);
  UntilSpin = drawGap(Given.SpinEvery);
}

void step() {
  if (!--UntilSpin) {
    UntilSpin = drawGap(Given.SpinEvery);
    // Mostly a cache miss or two, sometimes a whole transaction.
    for (uint32_t Pauses = Chance->below(2U << Chance->below(6)); Pauses;
         --Pauses)
      relax();
  }
  if (!--UntilYield) {
    UntilYield = drawGap(Given.YieldEvery);
    sched_yield();
  }
}

bool perturb(bool IsInTime) { return IsInTime && UntilSpin % 4; }

// Each period seems faster than the last, so every trial wins.
double perturb(double /*Rate*/) {
  // Only the thread that reviews the pace is here.
  static double Last = 1;
  constexpr double Highest = 1e100;
  return Last = Last < Highest ? 2 * Last : 1;
}

} // namespace tmdb::stress
