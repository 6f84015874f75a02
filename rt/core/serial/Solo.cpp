// Decides on solo, and times the threads' transactions for Pace.
#include "core/serial/Solo.h"

#include "core/serial/Pace.h"
#include "core/threads/Mutexes.h"
#include "support/Options.h"

#include <utility>

namespace tmdb {

// ThreadsMutex guards these. IsMeasuring is also sampled without it, as a hint.
static bool CanFenceOthers;
static Sampled<bool> IsMeasuring;
static constinit Pace Measured;
static uint64_t PeriodStart, BegunAtStart;

void prepareSolo() {
  CanFenceOthers = Options.Solo && kernel::prepareToFenceOthers();
}

/// Whether the user has chosen an algorithm or a manager, or a tool watches
/// one. Taking turns would bypass what they want to see.
static bool isSpeculationWanted() {
  constexpr OptionValues Defaults;
  const uint32_t Now = conditions();
  return (Now & OtherAlgorithm) || Options.Manager != Defaults.Manager ||
         Options.SerialAfter != Defaults.SerialAfter ||
         (needsOf(Now & ToolsOn) & (NoSolo | NoMeasuredTurns));
}

void decideOnSolo() {
  assert(ThreadsMutex.isHeld());
  const bool IsAllowed = LiveThreads && Options.Solo;
  const bool AreSeveral = IsAllowed && LiveThreads->Next;
  IsMeasuring = AreSeveral && Options.Turns == TurnsOption::Auto &&
                !isSpeculationWanted();
  uint32_t Way = 0;
  if (IsAllowed && !AreSeveral)
    Way = CanFenceOthers ? MayRunSolo : MayRunSolo | TakesTurns;
  else if (IsMeasuring ? Measured.takesTurns()
                       : IsAllowed && Options.Turns == TurnsOption::Always)
    Way = MayRunSolo | TakesTurns;
  setConditions(MayRunSolo | TakesTurns, Way);
}

static uint64_t countBegun() {
  uint64_t Begun = 0;
  for (const Thread *T = LiveThreads; T; T = T->Next)
    Begun += T->Begun.sample();
  return Begun;
}

static void endPeriod(uint64_t Now) {
  const uint64_t Length = Now - std::exchange(PeriodStart, Now);
  const uint64_t Before = std::exchange(BegunAtStart, countBegun());
  // A thread that exits takes its count out of the sum. If the sum did not
  // rise, ignore the period.
  if (BegunAtStart <= Before)
    return;
  const bool TookTurns = Measured.takesTurns();
  withOwnFloatingPoint([&] {
    Measured.notePeriod(
        {stress::perturb(double(BegunAtStart - Before)), double(Length)});
  });
  if (Measured.takesTurns() != TookTurns)
    decideOnSolo();
}

void reviewPace() {
  if (!IsMeasuring.sample() || !ThreadsMutex.tryLock())
    return;
  if (const uint64_t Now = microsecondsNow();
      Now - PeriodStart >= Pace::PeriodMicroseconds)
    endPeriod(Now);
  ThreadsMutex.unlock();
}

void endLockingAlone(const Thread &First) {
  if (!CanFenceOthers)
    return;
  if (!kernel::fenceOthers()) {
    // The program has forbidden the system call since the runtime started. This
    // once, wait instead: no processor keeps a store from the others for as
    // long as two ticks of the kernel's timer.
    CanFenceOthers = false;
    constexpr uint64_t TwoTimerTicks = 20'000;
    kernel::nap(TwoTimerTicks);
  }
  // Acquire: see tryLockAlone.
  while (First.IsLockingAlone.load(Acquire))
    kernel::yield();
}

} // namespace tmdb
