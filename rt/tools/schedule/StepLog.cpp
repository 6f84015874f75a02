// Fills the lists of the result's log.
#include "tools/schedule/StepLog.h"

namespace tmdb::schedule {

using area::Use;

static area::BasicStepLog<area::List> &stepLog() { return result().Log; }

/// While there is only one thread, its steps cannot race with any other's.
static bool isAlone() { return Run.Unjoined < 2; }

/// Null before the first step, and once the log is full.
static area::LoggedStep *latestStep() {
  if (!isLogging())
    return nullptr;
  auto &Steps = stepLog().Steps;
  return Steps.Size && !Steps.HasOverflowed ? Steps.end() - 1 : nullptr;
}

void logChoice(const ScheduledThread &Last, ScheduledThread &Default,
               Move Chosen) {
  if (!isLogging() || stepLog().Steps.HasOverflowed)
    return;
  auto &Options = stepLog().Options;
  const uint32_t First = Options.Size;
  forEachOption(Last, Default, [&](Move Each) {
    Options.add(optionWithCost(Each, Last, Default));
  });
  if (isAlone() && Options.Size == First + 1) {
    Options.Size = First;
    return;
  }
  stepLog().Steps.add({Last.Now, Chosen.Who->number(), Chosen.How,
                       isFreeChoice(Last), false, First, stepLog().Touches.Size,
                       0});
}

void logTouch(uintptr_t Address, size_t Size, Use How) {
  if (latestStep() && Size && (!isAlone() || How >= Use::Creates))
    stepLog().Touches.add(
        {Address, static_cast<uint32_t>(std::min<size_t>(Size, UINT32_MAX)),
         How});
}

void logPseudoTouch(area::PseudoAddress Which, bool Changes) {
  logTouch(Which, 1, Changes ? Use::OperatesOn : Use::DependsOn);
}

void logNextOf(const ScheduledThread &Who) {
  if (Who.Next.Uses)
    logTouch(Who.Next.Touched, std::max<size_t>(Who.Next.Size, 1),
             *Who.Next.Uses);
}

void logWait(const Wait &For) {
  area::LoggedStep *Latest = latestStep();
  if (!Latest || isAlone())
    return;
  // We cannot tell which memory a wait for a transaction depends on.
  if (For.What == Awaited::Transaction || For.What == Awaited::Retry)
    Latest->AwaitsNext = area::AnyMemory;
  else if (For.What != Awaited::Join)
    Latest->AwaitsNext = For.Object;
}

void logFutileSpin() {
  if (area::LoggedStep *Latest = latestStep())
    Latest->IsFutile = true;
}

} // namespace tmdb::schedule
