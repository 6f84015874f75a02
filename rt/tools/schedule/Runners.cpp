// Who can run, and who does by default.
#include "tools/schedule/Runners.h"

#include "platform/Glibc.h"
#include "tools/schedule/Order.h"

#include <algorithm>
#include <utility>

namespace tmdb::schedule {

bool SpinDetector::repeatsWith(const Step &Next, uint64_t Changes) {
  if (std::exchange(ChangesSeen, Changes) != Changes) {
    Seen.clear();
    Patience = FirstPatience;
  }
  if (Seen.add(Next)) {
    Repeats = 0;
    return false;
  }
  if (++Repeats < Patience + Seen.size())
    return false;
  Repeats = 0;
  Patience = std::min(2 * Patience, MostPatience);
  return true;
}

static bool isRobust(uintptr_t Lock, const Runner &Holder) {
  int Futex = 0;
  return Holder.Is == Runner::Ended &&
         kernel::readSafely(&Futex, Lock, sizeof(Futex)) &&
         glibc::passesOnAtExit(Futex, Holder.KernelId);
}

Runner *writerWaitingFor(uintptr_t Lock) {
  for (Runner *Each : Run.Live)
    if (Each->For.KeepsReadersOut && Each->waitsFor(Awaited::Lock, Lock))
      return Each;
  return nullptr;
}

Obstacle obstacleOf(const Runner &R) {
  if (R.For.What == Awaited::Join || R.For.What == Awaited::Transaction)
    return {runnerNumbered(R.For.Object)};
  if (R.For.What == Awaited::Guard)
    return {initializerOf(R.For.Object)};
  if (R.For.What != Awaited::Lock)
    return {};
  for (Runner *Other : Run.Live)
    // One that is away may be changing its list. A try will tell.
    if (Other->ProbeState && Other->Is != Runner::Away)
      for (const probes::HeldLock &Hold : Other->ProbeState->Held)
        if (Hold.Address == R.For.Object &&
            !(Hold.IsShared && R.For.IsShared) &&
            !isRobust(Hold.Address, *Other))
          return {Other, &Hold};
  return {R.For.IsShared ? writerWaitingFor(R.For.Object) : nullptr};
}

static bool hasNews(const Runner &R) {
  return R.IsWoken || (R.For.IsOver && (*R.For.IsOver)());
}

/// A thread that naps in a loop may be waiting for the waiter, so it counts
/// only for a while.
static bool mayOthersRunBefore(const Runner &Waiter) {
  constexpr uint64_t MostStepsOfNaps = 1000;
  const Nanoseconds LatestNap =
      Run.Steps < Waiter.ArrivedAt + MostStepsOfNaps
          ? std::min(Waiter.For.Until, now() + plan().LongestDelay)
          : now();
  return std::ranges::any_of(Run.Live, [&](const Runner *Each) {
    if (Each->Is != Runner::Waiting || Each->SpunAt == Run.Changes + 1 ||
        isHeldByOrder(*Each))
      return false;
    return Each->For.What == Awaited::Descriptor ? hasNews(*Each)
           : Each->For.What == Awaited::Sleep    ? Each->For.Until <= LatestNap
                                                 : isWaitOver(*Each);
  });
}

bool isWaitOver(const Runner &R) {
  switch (R.For.What) {
  case Awaited::Nothing:
    return true;
  case Awaited::Lock:
    return !obstacleOf(R).Holder;
  case Awaited::Descriptor:
    return hasNews(R) || !mayOthersRunBefore(R);
  default:
    return hasNews(R);
  }
}

static bool isTimed(const Runner &R) {
  return R.Is == Runner::Waiting && R.For.Until != Never && !isHeldByOrder(R) &&
         !isWaitOver(R);
}

/// A longer one is taken for a watchdog's, which must not end out of turn.
static bool isShortSleep(const Runner &R) {
  return R.For.What == Awaited::Sleep &&
         R.For.Until <= now() + plan().LongestDelay;
}

/// Ending a sleep moves the clock, which must not make a timeout expire. While
/// a thread is away, time passes as it really does.
bool mayEndEarly(const Runner &Sleeper) {
  return isShortSleep(Sleeper) && !Run.AwayCount &&
         std::ranges::none_of(Run.Live, [&](const Runner *Other) {
           return Other->For.Until < Sleeper.For.Until &&
                  !isShortSleep(*Other) && isTimed(*Other);
         });
}

Standing standingOf(const Runner &R) {
  if (R.Is != Runner::Waiting || isHeldByOrder(R))
    return Standing::Blocked;
  const bool MayGoOn = isWaitOver(R) || R.For.Until <= now();
  if (!MayGoOn && !mayEndEarly(R))
    return Standing::Blocked;
  if (R.SpunAt == Run.Changes + 1)
    return Standing::Spinning;
  return MayGoOn && !R.Yields ? Standing::Ready : Standing::Drowsy;
}

Runner *chooseByDefault(Runner *Last) {
  if (Last && standingOf(*Last) == Standing::Ready)
    return Last;
  Runner *Ready = nullptr, *Idle = nullptr, *Soonest = nullptr;
  const auto KeepOlder = [](Runner *&Kept, Runner *New) {
    if (!Kept || New->RanAt < Kept->RanAt)
      Kept = New;
  };
  for (Runner *Each : Run.Live) {
    if (isTimed(*Each) && Each->For.Until > now()) {
      if (!Soonest || Each->For.Until < Soonest->For.Until)
        Soonest = Each;
    } else if (const Standing Is = standingOf(*Each); Is != Standing::Blocked) {
      KeepOlder(Is == Standing::Ready ? Ready : Idle, Each);
    }
  }
  if (Ready)
    return Ready;
  if (Soonest && !Run.AwayCount && (!Idle || isShortSleep(*Soonest)))
    KeepOlder(Idle, Soonest);
  return Idle;
}

} // namespace tmdb::schedule
