// Counts each thread's visits to the points' lines, and holds it at a point
// until those before it have ended.
#include "tools/schedule/Order.h"

#include "tools/schedule/Result.h"

#include <algorithm>
#include <bitset>
#include <string_view>
#include <utility>

namespace tmdb::schedule {
namespace {

constexpr size_t MostPoints = decltype(area::Plan::Points)::Capacity;

struct Progress {
  enum Phase : uint8_t { Ahead, Reached, Begun, Over } Is;
  /// It counts as over, although its thread still waits for a lock.
  bool IsRelaxed;
  /// The thread is on the line, whether or not this is the visit that is meant.
  bool IsVisiting;
  uint32_t Visits;
  uintptr_t Frame;
  uint64_t FirstCode;
  /// All that precede it.
  std::bitset<MostPoints> Earlier;
};

} // namespace

static constinit Vector<Progress> Points;
static bool IsPending, HasRelaxed;
static const Runner *AtLastPoint;

bool isOrderPending() { return IsPending; }

static const area::Point &pointAt(size_t Index) {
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

static bool isOn(const area::Point &P, const Location &At) {
  if (!At.File || At.Line != P.Line)
    return false;
  const std::string_view Path = At.File, End = textInPlan(P.File);
  return Path.ends_with(End) && (Path.size() == End.size() ||
                                 Path[Path.size() - End.size() - 1] == '/');
}

/// Returns whether a visit starts.
static bool trackVisit(Progress &State, const area::Point &P,
                       const Step &Next) {
  if (!Next.Frame)
    return false;
  const bool IsOnLine = isOn(P, Next.Line);
  if (State.IsVisiting &&
      (Next.Frame < State.Frame ||
       (IsOnLine && (Next.Code != State.FirstCode || Next.IsPiece))))
    return false;
  if (State.Is == Progress::Begun)
    State.Is = Progress::Over;
  State.IsVisiting = IsOnLine;
  State.Frame = Next.VisitFrame;
  State.FirstCode = Next.Code;
  State.Visits += IsOnLine;
  return IsOnLine;
}

template <typename Predicate>
static const area::Point *findEarlier(size_t Index, Predicate Matches) {
  for (size_t I = Index; I--;)
    if (Points[Index].Earlier[I] && Matches(I))
      return &pointAt(I);
  return nullptr;
}

static bool isMeant(size_t Index) {
  const area::Point &P = pointAt(Index);
  return P.Visit ? P.Visit == Points[Index].Visits
                 : !findEarlier(Index, [&](size_t I) {
                     return pointAt(I).Thread == P.Thread &&
                            Points[I].Is < Progress::Begun;
                   });
}

template <typename Visitor>
static void forEachOwn(const Runner &R, Visitor Visit) {
  for (size_t I = 0; I != Points.size(); ++I)
    if (pointAt(I).Thread == R.number())
      Visit(I, Points[I]);
}

static void endBegunPoints(const Runner &R) {
  forEachOwn(R, [](size_t, Progress &State) {
    if (State.Is == Progress::Begun)
      State.Is = Progress::Over;
  });
}

void followOrder(Runner &Own, const Step &Next) {
  if (!IsPending)
    return;
  bool HasReached = false;
  forEachOwn(Own, [&](size_t Index, Progress &State) {
    if (trackVisit(State, pointAt(Index), Next) &&
        State.Is == Progress::Ahead && !HasReached && isMeant(Index)) {
      State.Is = Progress::Reached;
      HasReached = true;
    }
  });
  if (HasReached || (Own.For.What > Awaited::Lock && !isWaitOver(Own)))
    endBegunPoints(Own);
}

void followOrderToEnd(Runner &Own) {
  if (!IsPending)
    return;
  endBegunPoints(Own);
  forEachOwn(Own, [](size_t, const Progress &State) {
    if (State.Is == Progress::Ahead)
      endRun(area::Verdict::Stuck);
  });
}

void beginDuePoint(Runner &R) {
  if (!IsPending && !HasRelaxed)
    return;
  forEachOwn(R, [&](size_t, Progress &State) {
    if (State.IsRelaxed)
      endRunAsExplained(area::Verdict::Stuck);
    if (State.Is != Progress::Reached)
      return;
    State.Is = Progress::Begun;
    noteChange();
    IsPending = ++result().PointsBegun != Points.size();
    if (!IsPending)
      AtLastPoint = &R;
  });
}

void stopIfAtLastPoint() {
  if (AtLastPoint && std::exchange(AtLastPoint, nullptr) &&
      plan().IsForDebugger)
    __tmdb_schedule_stop();
}

static const area::Point *unfinishedBefore(size_t Index) {
  return findEarlier(Index,
                     [](size_t I) { return Points[I].Is != Progress::Over; });
}

const area::Point *awaitedPoint(const Runner &R) {
  const area::Point *Found = nullptr;
  forEachOwn(R, [&](size_t Index, const Progress &State) {
    if (State.Is == Progress::Reached)
      Found = unfinishedBefore(Index);
  });
  return Found;
}

const area::HoldBack *holdBackOf(const Runner &R) {
  if (R.For.What != Awaited::Lock)
    return nullptr;
  for (const area::HoldBack &Each : plan().HoldBacks) {
    if (Each.Late.Thread != R.number() ||
        Each.Late.Number != R.ProbeState->Acquisitions)
      continue;
    const Runner *Early = runnerNumbered(Each.Early.Thread);
    if (!Early ||
        (Early->Acquired < Each.Early.Number && Early->Is != Runner::Ended))
      return &Each;
  }
  return nullptr;
}

void forEachMissedPoint(FunctionRef<void(const area::Point &)> Visit) {
  for (size_t I = 0; I != Points.size(); ++I)
    if (const Runner *R = runnerNumbered(pointAt(I).Thread);
        R && R->Is == Runner::Ended && Points[I].Is == Progress::Ahead)
      Visit(pointAt(I));
}

void forEachNextPoint(FunctionRef<void(const area::Point &, bool)> Visit) {
  for (const Progress::Phase Wanted :
       {Progress::Begun, Progress::Reached, Progress::Ahead})
    for (size_t I = 0; I != Points.size(); ++I)
      if (Points[I].Is == Wanted && !unfinishedBefore(I))
        Visit(pointAt(I), Wanted == Progress::Begun);
}

/// The thread itself, or the one that it waits for in the end.
static Runner *whoCanHelp(Runner *R) {
  for (size_t Hops = Run.Live.size(); R && Hops; --Hops) {
    const Standing Is = standingOf(*R);
    // One that polls in its sleep has to let others run now and then.
    if (Is == Standing::Ready ||
        (Is == Standing::Drowsy && !Run.IdleRounds && !R->Yields))
      return R;
    const area::HoldBack *Held = holdBackOf(*R);
    R = Held ? runnerNumbered(Held->Early.Thread) : obstacleOf(*R).Holder;
  }
  return nullptr;
}

Runner &chooseForOrder(Runner &Default) {
  Runner *Chosen = nullptr;
  forEachNextPoint([&](const area::Point &P, bool) {
    Runner *Own = runnerNumbered(P.Thread);
    // The main thread is the likeliest to create one that is missing.
    if (!Chosen)
      Chosen = whoCanHelp(Own ? Own : runnerNumbered(1));
  });
  return Chosen ? *Chosen : Default;
}

bool relaxOrder() {
  if (!IsPending)
    return false;
  for (size_t I = 0; I != Points.size(); ++I) {
    const Runner *R = runnerNumbered(pointAt(I).Thread);
    if (Points[I].Is != Progress::Begun || R->For.What != Awaited::Lock ||
        holdBackOf(*R))
      continue;
    if (!std::exchange(HasRelaxed, true))
      explain(area::Verdict::Stuck);
    Points[I].Is = Progress::Over;
    Points[I].IsRelaxed = true;
    return true;
  }
  return false;
}

bool isOrderToBlame() {
  return IsPending && std::ranges::any_of(Run.Live, [](const Runner *R) {
           return isHeldByOrder(*R) || R->For.What == Awaited::Order;
         });
}

} // namespace tmdb::schedule
