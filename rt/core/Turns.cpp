// Times the threads' transactions for Pace.
#include "core/Turns.h"

#include "algorithms/Algorithm.h"
#include "core/Mutexes.h"
#include "core/Observers.h"
#include "core/Pace.h"
#include "core/Sanitizers.h"
#include "debug/Debugger.h"
#include "support/Options.h"
#include "support/Stress.h"
#include "support/System.h"
#include "support/Wait.h"

#include <utility>

namespace tmdb {

// ThreadsMutex guards these. IsMeasuring is also read without it, as a hint.
static bool IsMeasuring;
static constinit Pace Measured;
static uint64_t PeriodStart, BegunAtStart;

/// Whoever chooses an algorithm, or watches one, wants to see it run.
static bool isSpeculationWanted() {
  constexpr OptionValues Defaults;
  return needsGeneralPath() || Options.Extend != Defaults.Extend ||
         Options.Manager != Defaults.Manager ||
         Options.SerialAfter != Defaults.SerialAfter || firstObserver() ||
         hasThreadSanitizer();
}

bool decideOnTurns(bool IsPossible) {
  const bool Measures = IsPossible && Options.Turns == TurnsOption::Auto &&
                        !isSpeculationWanted();
  // Relaxed: see above.
  __atomic_store_n(&IsMeasuring, Measures, __ATOMIC_RELAXED);
  return Measures ? Measured.takesTurns()
                  : IsPossible && Options.Turns == TurnsOption::Always;
}

static uint64_t countBegun() {
  uint64_t Begun = 0;
  for (const Thread *T = __tmdb_debug.LiveThreads; T; T = T->Next)
    // Relaxed: it is only a measure.
    Begun += __atomic_load_n(&T->Begun, __ATOMIC_RELAXED);
  return Begun;
}

static void endPeriod(uint64_t Now) {
  const uint64_t Length = Now - std::exchange(PeriodStart, Now);
  const uint64_t Before = std::exchange(BegunAtStart, countBegun());
  // A thread that exits takes its count along.
  if (BegunAtStart <= Before)
    return;
  const bool TookTurns = Measured.takesTurns();
  withOwnFloatingPoint([&] {
    Measured.notePeriod(
        stress::perturb(double(BegunAtStart - Before) / double(Length)));
  });
  if (Measured.takesTurns() != TookTurns)
    updateBeginHooks();
}

void reviewPace() {
  // Relaxed: see above.
  if (!__atomic_load_n(&IsMeasuring, __ATOMIC_RELAXED) ||
      !ThreadsMutex.tryLock())
    return;
  if (const uint64_t Now = microsecondsNow();
      Now - PeriodStart >= Pace::PeriodMicroseconds)
    endPeriod(Now);
  ThreadsMutex.unlock();
}

} // namespace tmdb
