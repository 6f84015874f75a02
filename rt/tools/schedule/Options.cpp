// What POSIX and C++ allow each wait to do, and what that costs in a search.
#include "tools/schedule/Options.h"

#include "tools/schedule/Order.h"
#include "tools/schedule/StepLog.h"

namespace tmdb::schedule {

/// The loop that the running thread spins on in.
static constinit struct {
  uint32_t StepsLeft;
  uint64_t FirstCode;
} Loop = {};
static constinit HashTable<> FutileLoops;

static bool isStillWaiting(const Runner &R) {
  return R.Is == Runner::Waiting && !isHeldByOrder(R) && !isWaitOver(R);
}

static bool waitsForWakeUp(const Runner &R) {
  return (R.For.What == Awaited::Condition || R.For.What == Awaited::Futex) &&
         isStillWaiting(R);
}

/// A wake-up goes to the oldest waiter, but until that one runs, any other that
/// was waiting at the time may take it. This finds the oldest such wake-up.
static Runner *holderOfWakeUp(const Runner &R) {
  Runner *Found = nullptr;
  for (Runner *Each : Run.Live)
    if (Each->Is == Runner::Waiting && Each->IsWoken &&
        Each->For.What == R.For.What && Each->For.Object == R.For.Object &&
        Each->WokenAt >= R.ArrivedAt &&
        (!Found || Each->WokenAt < Found->WokenAt))
      Found = Each;
  return Found;
}

/// All delays of a run share one limit, or several short ones would add up to
/// a watchdog's timeout. While a thread is away, time passes as it really does.
static bool isWithinDelay(const Runner &R) {
  return !Run.AwayCount &&
         R.For.Until <= now() + (plan().LongestDelay - Run.Delayed);
}

static bool maySpinThrough(const Runner &R) {
  return R.Is == Runner::Waiting &&
         (isWaitOver(R) || (mayEndEarly(R) && isWithinDelay(R)));
}

bool isPossible(Move Next, const Runner &Last) {
  const Runner &R = *Next.Who;
  switch (Next.How) {
  case Manner::Plain:
    return standingOf(R) != Standing::Blocked;
  case Manner::TakesWakeUp:
    return waitsForWakeUp(R) && holderOfWakeUp(R);
  case Manner::SpinsOn:
    return &R == &Last && R.IsRepeating && maySpinThrough(R) &&
           (standingOf(R) == Standing::Drowsy ||
            standingOf(R) == Standing::Spinning);
  case Manner::WakesSpuriously:
    return waitsForWakeUp(R);
  case Manner::TimesOutEarly:
    return R.For.What != Awaited::Sleep && R.For.Until > now() &&
           isWithinDelay(R) && isStillWaiting(R);
  case Manner::ExchangeFails:
    return R.Next.IsWeakExchange && standingOf(R) == Standing::Ready;
  }
  return false;
}

void forEachOption(const Runner &Last, Runner &Default,
                   FunctionRef<void(Move)> Visit) {
  using enum Manner;
  Visit({&Default});
  for (Runner *Each : Run.Live) {
    const bool IsDefault = Each == &Default;
    if (!IsDefault && standingOf(*Each) <= Standing::Drowsy)
      Visit({Each});
    for (const Manner How :
         {TakesWakeUp, SpinsOn, WakesSpuriously, TimesOutEarly, ExchangeFails})
      // The default thread does these two anyway.
      if (!(IsDefault && (How == SpinsOn || How == TimesOutEarly)) &&
          isPossible({Each, How}, Last))
        Visit({Each, How});
  }
}

// A join is a free choice even if it need not wait. So a schedule costs the
// same whichever came first, the join or the thread's end, and one order will
// do.
bool isFreeChoice(const Runner &Last) {
  return standingOf(Last) != Standing::Ready ||
         (Last.For.What == Awaited::Join && Last.For.Until == Never);
}

/// If this were free, two threads could poll for ever while a third never ran.
/// Only a loop can do that, and for the rest the price must not depend on the
/// order in which the other threads ran.
static bool isUnfair(Move Next, const Runner &Last, const Runner &Default) {
  const Runner &R = *Next.Who;
  return Next.How == Manner::Plain && &R != &Default && !R.IsFirstPause &&
         standingOf(R) == Standing::Drowsy && (&R != &Last || R.IsRepeating) &&
         std::ranges::any_of(Run.Live, [&](const Runner *Other) {
           return Other != &R && Other->RanAt <= R.RanAt &&
                  standingOf(*Other) <= Standing::Drowsy;
         });
}

area::Option priceOf(Move Next, const Runner &Last, const Runner &Default) {
  const bool Preempts = Next.Who != &Last && !isFreeChoice(Last);
  const bool IsRare = Next.How >= Manner::WakesSpuriously;
  const bool IsUnfair = isUnfair(Next, Last, Default);
  return {Next.Who->number(), Next.How,
          static_cast<uint8_t>(Preempts + IsRare + IsUnfair), IsUnfair};
}

void endWait(Move Chosen) {
  Runner &R = *Chosen.Who;
  if (Chosen.How == Manner::TakesWakeUp)
    holderOfWakeUp(R)->IsWoken = false;
  R.IsWoken = isWaitOver(R) || Chosen.How == Manner::TakesWakeUp ||
              Chosen.How == Manner::WakesSpuriously;
  R.Next.IsWeakExchange &= Chosen.How != Manner::ExchangeFails;
  if (Chosen.How == Manner::SpinsOn && !Loop.StepsLeft)
    Loop = {area::LongestSpin, R.Next.Code};
  if (R.For.Until == Never)
    return;
  const Nanoseconds Now = now();
  const Nanoseconds Jump = R.IsWoken ? 0 : std::max(R.For.Until, Now) - Now;
  logToken(area::VirtualTime, Jump);
  advanceClock(Jump);
  if (Chosen.How != Manner::Plain)
    Run.Delayed += Jump;
}

bool goesRoundAgain(Runner &Own) {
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
