// Works out which threads can run, and which one does by default.
#include "tools/schedule/RunState.h"

#include "platform/Glibc.h"
#include "tools/schedule/ForcedOrder.h"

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

/// Whether the lock is a robust mutex that Holder gave up by ending.
static bool isRobust(uintptr_t Lock, const ScheduledThread &Holder) {
  int Futex = 0;
  return Holder.Is == ScheduledThread::Ended &&
         kernel::readSafely(&Futex, Lock, sizeof(Futex)) &&
         glibc::passesOnAtExit(Futex, Holder.KernelId);
}

ScheduledThread *writerWaitingFor(uintptr_t Lock) {
  for (ScheduledThread *Each : Run.Live)
    if (Each->For.KeepsReadersOut && Each->waitsFor(Awaited::Lock, Lock))
      return Each;
  return nullptr;
}

Obstacle obstacleOf(const ScheduledThread &Who) {
  if (Who.For.What == Awaited::Join || Who.For.What == Awaited::Transaction)
    return {threadNumbered(Who.For.Object)};
  if (Who.For.What == Awaited::Guard)
    return {initializerOf(Who.For.Object)};
  if (Who.For.What != Awaited::Lock)
    return {};
  for (ScheduledThread *Other : Run.Live)
    // An uncontrolled thread may be changing its list of locks, so skip it. If
    // it holds the lock, the waiter's try will fail.
    if (Other->ProbeState && Other->Is != ScheduledThread::Uncontrolled)
      for (const probes::HeldLock &Hold : Other->ProbeState->Held)
        if (Hold.Address == Who.For.Object &&
            !(Hold.IsShared && Who.For.IsShared) &&
            !isRobust(Hold.Address, *Other))
          return {Other, &Hold};
  return {Who.For.IsShared ? writerWaitingFor(Who.For.Object) : nullptr};
}

static bool isWokenOrSatisfied(const ScheduledThread &Who) {
  return Who.IsWoken || (Who.For.IsOver && (*Who.For.IsOver)());
}

/// Whether another thread can run before Waiter goes to wait for its descriptor
/// in the kernel. A thread in a short sleep counts, but only for a while, since
/// it may be sleeping in a loop until Waiter has gone on.
static bool mayOthersRunBefore(const ScheduledThread &Waiter) {
  constexpr uint64_t MostStepsOfNaps = 1000;
  const Nanoseconds LatestNap =
      Run.Steps < Waiter.ArrivedAt + MostStepsOfNaps
          ? std::min(Waiter.For.Until, now() + longestDelay())
          : now();
  return std::ranges::any_of(Run.Live, [&](const ScheduledThread *Each) {
    if (Each->Is != ScheduledThread::Waiting ||
        Each->SpunAt == Run.Changes + 1 || isHeldByOrder(*Each))
      return false;
    return Each->For.What == Awaited::Descriptor ? isWokenOrSatisfied(*Each)
           : Each->For.What == Awaited::Sleep    ? Each->For.Until <= LatestNap
                                                 : isWaitOver(*Each);
  });
}

bool isWaitOver(const ScheduledThread &Who) {
  switch (Who.For.What) {
  case Awaited::Nothing:
    return true;
  case Awaited::Lock:
    return !obstacleOf(Who).Holder;
  case Awaited::Descriptor:
    return isWokenOrSatisfied(Who) || !mayOthersRunBefore(Who);
  default:
    return isWokenOrSatisfied(Who);
  }
}

static bool isTimed(const ScheduledThread &Who) {
  return Who.Is == ScheduledThread::Waiting && Who.For.Until != Never &&
         !isHeldByOrder(Who) && !isWaitOver(Who);
}

/// A longer sleep is assumed to guard against a hang, so it must not end early.
static bool isShortSleep(const ScheduledThread &Who) {
  return Who.For.What == Awaited::Sleep &&
         Who.For.Until <= now() + longestDelay();
}

/// Ending a sleep moves the clock, which must not make another thread's timeout
/// expire. While a thread is uncontrolled, the clock follows real time and
/// never jumps.
bool mayEndEarly(const ScheduledThread &Sleeper) {
  return isShortSleep(Sleeper) && !Run.UncontrolledCount &&
         std::ranges::none_of(Run.Live, [&](const ScheduledThread *Other) {
           return Other->For.Until < Sleeper.For.Until &&
                  !isShortSleep(*Other) && isTimed(*Other);
         });
}

Readiness readinessOf(const ScheduledThread &Who) {
  if (Who.Is != ScheduledThread::Waiting || isHeldByOrder(Who))
    return Readiness::Blocked;
  const bool MayGoOn = isWaitOver(Who) || Who.For.Until <= now();
  if (!MayGoOn && !mayEndEarly(Who))
    return Readiness::Blocked;
  if (Who.SpunAt == Run.Changes + 1)
    return Readiness::Spinning;
  return MayGoOn && !Who.Next.Yields ? Readiness::Ready : Readiness::Pausing;
}

ScheduledThread *chooseByDefault(ScheduledThread *Last) {
  if (Last && readinessOf(*Last) == Readiness::Ready)
    return Last;
  ScheduledThread *Ready = nullptr, *Idle = nullptr, *Soonest = nullptr;
  const auto KeepOlder = [](ScheduledThread *&Kept, ScheduledThread *New) {
    if (!Kept || New->RanAt < Kept->RanAt)
      Kept = New;
  };
  for (ScheduledThread *Each : Run.Live) {
    if (isTimed(*Each) && Each->For.Until > now()) {
      if (!Soonest || Each->For.Until < Soonest->For.Until)
        Soonest = Each;
    } else if (const Readiness Is = readinessOf(*Each);
               Is != Readiness::Blocked) {
      KeepOlder(Is == Readiness::Ready ? Ready : Idle, Each);
    }
  }
  if (Ready)
    return Ready;
  if (Soonest && !Run.UncontrolledCount && (!Idle || isShortSleep(*Soonest)))
    KeepOlder(Idle, Soonest);
  return Idle;
}

} // namespace tmdb::schedule
