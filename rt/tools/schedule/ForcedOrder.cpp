// Counts each thread's visits to the lines of its points, and holds a thread at
// a point until all the earlier points have ended.
#include "tools/schedule/ForcedOrder.h"

#include "tools/schedule/Result.h"

#include <algorithm>
#include <bitset>
#include <string_view>
#include <utility>

namespace tmdb::schedule {
namespace {

constexpr size_t MostPoints = decltype(area::Plan::Points)::Capacity;

struct PointProgress {
  enum Phase : uint8_t { Ahead, Reached, Begun, Over } Is;
  /// The point counts as over, although its thread still waits for a lock.
  bool IsRelaxed;
  /// The thread is on the point's line, though perhaps not in the wanted visit.
  bool IsVisiting;
  uint32_t Visits;
  /// The VisitFrame and Code of the visit's first step.
  uintptr_t Frame;
  uint64_t FirstCode;
  /// All the points that precede this one, directly or not.
  std::bitset<MostPoints> Earlier;
};

} // namespace

static constinit Vector<PointProgress> Points;
static bool IsPending, HasRelaxed;
static const ScheduledThread *AtLastPoint;

bool isOrderPending() { return IsPending; }

static const area::OrderPoint &pointAt(size_t Index) {
  return plan().Points.Entries[Index];
}

void prepareOrder() {
  if (plan().How != area::Strategy::Order)
    return;
  while (Points.size() != size_t(plan().Points.end() - plan().Points.begin()))
    Points.push({});
  for (size_t Later = 0; Later != Points.size(); ++Later)
    for (const area::Precedence &Each : plan().Precedences)
      if (Each.Second == Later && Each.First < Later)
        (Points[Later].Earlier |= Points[Each.First].Earlier)[Each.First] =
            true;
  IsPending = !Points.empty();
}

static bool isOn(const area::OrderPoint &P, const Location &At) {
  if (!At.File || At.Line != P.Line)
    return false;
  const std::string_view Path = At.File, End = textInPlan(P.File);
  return Path.ends_with(End) && (Path.size() == End.size() ||
                                 Path[Path.size() - End.size() - 1] == '/');
}

/// Returns whether the step starts a visit to the point's line. A visit goes on
/// through deeper calls and further steps on the line. It ends at another line,
/// or when its first step comes again in a loop.
static bool trackVisit(PointProgress &State, const area::OrderPoint &P,
                       const Step &Next) {
  if (!Next.Frame)
    return false;
  const bool IsOnLine = isOn(P, Next.Line);
  if (State.IsVisiting &&
      (Next.Frame < State.Frame ||
       (IsOnLine && (Next.Code != State.FirstCode || Next.MayRecurInVisit))))
    return false;
  if (State.Is == PointProgress::Begun)
    State.Is = PointProgress::Over;
  State.IsVisiting = IsOnLine;
  State.Frame = Next.VisitFrame;
  State.FirstCode = Next.Code;
  State.Visits += IsOnLine;
  return IsOnLine;
}

template <typename Predicate>
static const area::OrderPoint *findEarlier(size_t Index, Predicate Matches) {
  for (size_t I = Index; I--;)
    if (Points[Index].Earlier[I] && Matches(I))
      return &pointAt(I);
  return nullptr;
}

static bool isWantedVisit(size_t Index) {
  const area::OrderPoint &P = pointAt(Index);
  return P.Visit ? P.Visit == Points[Index].Visits
                 : !findEarlier(Index, [&](size_t I) {
                     return pointAt(I).Thread == P.Thread &&
                            Points[I].Is < PointProgress::Begun;
                   });
}

template <typename Visitor>
static void forEachOwn(const ScheduledThread &Who, Visitor Visit) {
  for (size_t I = 0; I != Points.size(); ++I)
    if (pointAt(I).Thread == Who.number())
      Visit(I, Points[I]);
}

static void endBegunPoints(const ScheduledThread &Who) {
  forEachOwn(Who, [](size_t, PointProgress &State) {
    if (State.Is == PointProgress::Begun)
      State.Is = PointProgress::Over;
  });
}

void followOrder(ScheduledThread &Own) {
  if (!IsPending)
    return;
  bool HasReached = false;
  forEachOwn(Own, [&](size_t Index, PointProgress &State) {
    if (trackVisit(State, pointAt(Index), Own.Next) &&
        State.Is == PointProgress::Ahead && !HasReached &&
        isWantedVisit(Index)) {
      State.Is = PointProgress::Reached;
      HasReached = true;
    }
  });
  // A point also ends when its thread reaches its next point, or blocks on
  // anything but a lock.
  if (HasReached || (Own.For.What > Awaited::Lock && !isWaitOver(Own)))
    endBegunPoints(Own);
}

void followOrderToEnd(ScheduledThread &Own) {
  if (!IsPending)
    return;
  endBegunPoints(Own);
  forEachOwn(Own, [](size_t, const PointProgress &State) {
    if (State.Is == PointProgress::Ahead)
      endRun(area::Verdict::Stuck);
  });
}

void beginDuePoint(ScheduledThread &Who) {
  if (!IsPending && !HasRelaxed)
    return;
  forEachOwn(Who, [&](size_t, PointProgress &State) {
    if (State.IsRelaxed)
      endRunAsExplained(area::Verdict::Stuck);
    if (State.Is != PointProgress::Reached)
      return;
    State.Is = PointProgress::Begun;
    noteChange();
    IsPending = ++result().PointsBegun != Points.size();
    if (!IsPending)
      AtLastPoint = &Who;
  });
}

void stopIfAtLastPoint() {
  if (AtLastPoint && std::exchange(AtLastPoint, nullptr) &&
      plan().IsForDebugger)
    __tmdb_schedule_stop();
}

static const area::OrderPoint *unfinishedBefore(size_t Index) {
  return findEarlier(
      Index, [](size_t I) { return Points[I].Is != PointProgress::Over; });
}

const area::OrderPoint *awaitedPoint(const ScheduledThread &Who) {
  const area::OrderPoint *Found = nullptr;
  forEachOwn(Who, [&](size_t Index, const PointProgress &State) {
    if (State.Is == PointProgress::Reached)
      Found = unfinishedBefore(Index);
  });
  return Found;
}

const area::HoldBack *holdBackOf(const ScheduledThread &Who) {
  if (Who.For.What != Awaited::Lock)
    return nullptr;
  for (const area::HoldBack &Each : plan().HoldBacks) {
    if (Each.Late.Thread != Who.number() ||
        Each.Late.Number != Who.ProbeState->Acquisitions)
      continue;
    const ScheduledThread *Early = threadNumbered(Each.Early.Thread);
    if (!Early || (Early->Acquired < Each.Early.Number &&
                   Early->Is != ScheduledThread::Ended))
      return &Each;
  }
  return nullptr;
}

void forEachMissedPoint(FunctionRef<void(const area::OrderPoint &)> Visit) {
  for (size_t I = 0; I != Points.size(); ++I)
    if (const ScheduledThread *Who = threadNumbered(pointAt(I).Thread);
        Who && Who->Is == ScheduledThread::Ended &&
        Points[I].Is == PointProgress::Ahead)
      Visit(pointAt(I));
}

void forEachNextPoint(FunctionRef<void(const area::OrderPoint &, bool)> Visit) {
  for (const PointProgress::Phase Wanted :
       {PointProgress::Begun, PointProgress::Reached, PointProgress::Ahead})
    for (size_t I = 0; I != Points.size(); ++I)
      if (Points[I].Is == Wanted && !unfinishedBefore(I))
        Visit(pointAt(I), Wanted == PointProgress::Begun);
}

/// Who, if it can run. Otherwise the first thread that can run in the chain of
/// those that Who waits for, or null.
static ScheduledThread *firstRunnableBlocker(ScheduledThread *Who) {
  for (size_t Hops = Run.Live.size(); Who && Hops; --Hops) {
    const Readiness Is = readinessOf(*Who);
    // A thread that polls by sleeping or yielding has to let others run now and
    // then.
    if (Is == Readiness::Ready ||
        (Is == Readiness::Pausing && !Run.IdleRounds && !Who->Next.Yields))
      return Who;
    const area::HoldBack *Held = holdBackOf(*Who);
    Who = Held ? threadNumbered(Held->Early.Thread) : obstacleOf(*Who).Holder;
  }
  return nullptr;
}

ScheduledThread &chooseForOrder(ScheduledThread &Default) {
  ScheduledThread *Chosen = nullptr;
  forEachNextPoint([&](const area::OrderPoint &P, bool) {
    ScheduledThread *Own = threadNumbered(P.Thread);
    // If the point's thread does not exist yet, the main thread is the
    // likeliest to create it.
    if (!Chosen)
      Chosen = firstRunnableBlocker(Own ? Own : threadNumbered(1));
  });
  return Chosen ? *Chosen : Default;
}

bool relaxOrder() {
  if (!IsPending)
    return false;
  for (size_t I = 0; I != Points.size(); ++I) {
    const ScheduledThread *Who = threadNumbered(pointAt(I).Thread);
    if (Points[I].Is != PointProgress::Begun ||
        Who->For.What != Awaited::Lock || holdBackOf(*Who))
      continue;
    if (!std::exchange(HasRelaxed, true))
      explain(area::Verdict::Stuck);
    Points[I].Is = PointProgress::Over;
    Points[I].IsRelaxed = true;
    return true;
  }
  return false;
}

bool isBlockedByOrder() {
  return IsPending &&
         std::ranges::any_of(Run.Live, [](const ScheduledThread *Who) {
           return isHeldByOrder(*Who) || Who->For.What == Awaited::Order;
         });
}

} // namespace tmdb::schedule
