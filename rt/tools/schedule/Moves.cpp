// Says how POSIX and C++ allow each wait to end, and how many preemptions each
// way counts as in an exhaustive search.
#include "tools/schedule/Moves.h"

#include "tools/schedule/ForcedOrder.h"
#include "tools/schedule/StepLog.h"

namespace tmdb::schedule {

/// The loop in which the running thread spins on. StepsLeft is 0 if there is
/// none.
static constinit struct {
  uint32_t StepsLeft;
  uint64_t FirstCode;
} Loop = {};
static constinit HashTable<> FutileLoops;

static bool isStillWaiting(const ScheduledThread &Who) {
  return Who.Is == ScheduledThread::Waiting && !isHeldByOrder(Who) &&
         !isWaitOver(Who);
}

static bool waitsForWakeUp(const ScheduledThread &Who) {
  return (Who.For.What == Awaited::Condition ||
          Who.For.What == Awaited::Futex) &&
         isStillWaiting(Who);
}

/// A wake-up goes to the oldest waiter. But until that thread runs, any other
/// that was waiting at the time may take the wake-up from it. This finds the
/// thread with the oldest wake-up that Who could take.
static ScheduledThread *holderOfWakeUp(const ScheduledThread &Who) {
  ScheduledThread *Found = nullptr;
  for (ScheduledThread *Each : Run.Live)
    if (Each->Is == ScheduledThread::Waiting && Each->IsWoken &&
        Each->For.What == Who.For.What && Each->For.Object == Who.For.Object &&
        Each->WokenAt >= Who.ArrivedAt &&
        (!Found || Each->WokenAt < Found->WokenAt))
      Found = Each;
  return Found;
}

/// Whether the clock may jump to Who's deadline. All such jumps of a run share
/// one limit, or several short ones would add up and expire a timeout that only
/// guards against a hang. While a thread is uncontrolled, the clock never
/// jumps.
static bool isWithinDelay(const ScheduledThread &Who) {
  return !Run.UncontrolledCount &&
         Who.For.Until <= now() + (longestDelay() - Run.Delayed);
}

static bool maySpinThrough(const ScheduledThread &Who) {
  return Who.Is == ScheduledThread::Waiting &&
         (isWaitOver(Who) || (mayEndEarly(Who) && isWithinDelay(Who)));
}

bool isPossible(Move Next, const ScheduledThread &Last) {
  const ScheduledThread &Who = *Next.Who;
  switch (Next.How) {
  case Manner::Plain:
    return readinessOf(Who) != Readiness::Blocked;
  case Manner::TakesWakeUp:
    return waitsForWakeUp(Who) && holderOfWakeUp(Who);
  case Manner::SpinsOn:
    return &Who == &Last && Who.IsRepeating && maySpinThrough(Who) &&
           (readinessOf(Who) == Readiness::Pausing ||
            readinessOf(Who) == Readiness::Spinning);
  case Manner::WakesSpuriously:
    return waitsForWakeUp(Who);
  case Manner::TimesOutEarly:
    return Who.For.What != Awaited::Sleep && Who.For.Until > now() &&
           isWithinDelay(Who) && isStillWaiting(Who);
  case Manner::ExchangeFails:
    return Who.Next.IsWeakExchange && readinessOf(Who) == Readiness::Ready;
  }
  return false;
}

void forEachOption(const ScheduledThread &Last, ScheduledThread &Default,
                   FunctionRef<void(Move)> Visit) {
  using enum Manner;
  Visit({&Default});
  for (ScheduledThread *Each : Run.Live) {
    const bool IsDefault = Each == &Default;
    if (!IsDefault && readinessOf(*Each) <= Readiness::Pausing)
      Visit({Each});
    for (const Manner How :
         {TakesWakeUp, SpinsOn, WakesSpuriously, TimesOutEarly, ExchangeFails})
      // For the default thread, these two are the same as its plain move.
      if (!(IsDefault && (How == SpinsOn || How == TimesOutEarly)) &&
          isPossible({Each, How}, Last))
        Visit({Each, How});
  }
}

// A join is a free choice even if it need not wait. A schedule then costs the
// same whether the join or the other thread's end came first, so the search
// needs to try only one of those orders.
bool isFreeChoice(const ScheduledThread &Last) {
  return readinessOf(Last) != Readiness::Ready ||
         (Last.For.What == Awaited::Join && Last.For.Until == Never);
}

/// Whether the move ends a repeated yield or sleep ahead of a thread that has
/// waited longer. If such a move were free, two threads could poll for ever
/// while a third never ran. Only a loop can do that, so a thread's first pause
/// at a place is never unfair: its cost must not depend on the order in which
/// the other threads ran.
static bool isUnfair(Move Next, const ScheduledThread &Last,
                     const ScheduledThread &Default) {
  const ScheduledThread &Who = *Next.Who;
  return Next.How == Manner::Plain && &Who != &Default && !Who.IsFirstPause &&
         readinessOf(Who) == Readiness::Pausing &&
         (&Who != &Last || Who.IsRepeating) &&
         std::ranges::any_of(Run.Live, [&](const ScheduledThread *Other) {
           return Other != &Who && Other->RanAt <= Who.RanAt &&
                  readinessOf(*Other) <= Readiness::Pausing;
         });
}

area::Option optionWithCost(Move Next, const ScheduledThread &Last,
                            const ScheduledThread &Default) {
  const bool Preempts = Next.Who != &Last && !isFreeChoice(Last);
  const bool IsRare = Next.How >= Manner::WakesSpuriously;
  const bool IsUnfair = isUnfair(Next, Last, Default);
  return {Next.Who->number(), Next.How,
          static_cast<uint8_t>(Preempts + IsRare + IsUnfair), IsUnfair};
}

void endWait(Move Chosen) {
  ScheduledThread &Who = *Chosen.Who;
  if (Chosen.How == Manner::TakesWakeUp)
    holderOfWakeUp(Who)->IsWoken = false;
  Who.IsWoken = isWaitOver(Who) || Chosen.How == Manner::TakesWakeUp ||
                Chosen.How == Manner::WakesSpuriously;
  Who.Next.IsWeakExchange &= Chosen.How != Manner::ExchangeFails;
  if (Chosen.How == Manner::SpinsOn && !Loop.StepsLeft)
    Loop = {area::LongestSpin, Who.Next.Code};
  if (Who.For.Until == Never)
    return;
  const Nanoseconds Now = now();
  const Nanoseconds Jump = Who.IsWoken ? 0 : std::max(Who.For.Until, Now) - Now;
  logPseudoTouch(area::VirtualTime, Jump);
  advanceClock(Jump);
  if (Chosen.How != Manner::Plain)
    Run.Delayed += Jump;
}

bool goesRoundAgain(ScheduledThread &Own) {
  if (!Loop.StepsLeft)
    return false;
  const bool HasLeft = !Own.IsRepeating || Run.Current != &Own ||
                       (Own.For.What != Awaited::Sleep && !isWaitOver(Own));
  if (!HasLeft && --Loop.StepsLeft && maySpinThrough(Own))
    return true;
  stopSpinning();
  if (!HasLeft) {
    FutileLoops.insert(scramble(Loop.FirstCode));
    logFutileSpin();
  }
  return false;
}

void stopSpinning() { Loop.StepsLeft = 0; }

bool isKnownFutile(const Step &Next) {
  return FutileLoops.find(scramble(Next.Code));
}

} // namespace tmdb::schedule
