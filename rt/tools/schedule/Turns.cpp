// Each thread makes the choice at its own steps, and sleeps if that is another.
#include "tools/schedule/Turns.h"

#include "support/Arena.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/Order.h"
#include "tools/schedule/Result.h"
#include "tools/schedule/StepLog.h"

#include <algorithm>

namespace tmdb::schedule {

/// A thread that has run this many steps yields.
static constexpr uint64_t StepsInSlice = 10'000;
/// A switch takes about as long as this many steps.
static constexpr uint64_t StepsInSwitch = 16;

static constinit Arena Storage;
static uint64_t SliceStart, Effort;
/// The steps of the running thread since another ran.
static constinit RecentSteps<64> StepsOfTurn;
/// Which threads have yielded or slept where.
static constinit HashTable<> Pauses;

Runner &addRunner(uint32_t Number) {
  Runner &New = *Storage.create<Runner>();
  New.Now.Thread = Number;
  New.CreatedAt = New.RanAt = Run.Steps;
  while (Run.ByNumber.size() < Number)
    Run.ByNumber.push(nullptr);
  Run.ByNumber[Number - 1] = &New;
  Run.Live.push(&New);
  ++result().ThreadCount;
  ++Run.Unjoined;
  prioritize(New);
  noteChange();
  return New;
}

void dropRunner(Runner &Stillborn) {
  Stillborn.Is = Runner::Ended;
  Run.Live.truncate(std::ranges::remove(Run.Live, &Stillborn).begin() -
                    Run.Live.begin());
}

static area::Reason reasonToLeave(const Runner &Last) {
  if (Last.Is == Runner::Ended)
    return area::Reason::Ended;
  const Standing Is = standingOf(Last);
  if (Is == Standing::Ready)
    return area::Reason::Preempted;
  if (Is == Standing::Spinning)
    return area::Reason::Spun;
  return Is == Standing::Drowsy || Last.For.What == Awaited::Sleep
             ? area::Reason::Slept
             : area::Reason::Blocked;
}

static void giveTurn(Move Chosen) {
  Runner &Next = *Chosen.Who;
  logNextOf(Next);
  endWait(Chosen);
  Next.Is = Runner::Running;
  Next.RanAt = Run.Steps;
  Next.SpunAt = 0;
  const bool IsSwitch = std::exchange(Run.Current, &Next) != &Next;
  if (IsSwitch)
    StepsOfTurn.clear();
  if (IsSwitch || Next.Yields)
    SliceStart = Run.Steps;
  beginDuePoint(Next);
  noteRunning(Next);
}

static void wake(Runner &Next) {
  // Release, and acquire in awaitTurn: all that the last thread did precedes.
  Next.HasTurn.store(1, Release);
  kernel::wake(Next.HasTurn, 1);
}

static bool isAnyoneLeft() {
  return std::ranges::any_of(
      Run.Live, [](const Runner *Each) { return Each->Is != Runner::Ended; });
}

/// Last has the turn, and has come to a step or ended. Returns who has it now.
static Runner *passTurn(Runner &Last, bool IsWorthPreempting) {
  Runner *Default = chooseByDefault(&Last);
  while (!Default && !Run.AwayCount && isAnyoneLeft()) {
    if (!relaxOrder())
      endRun(isOrderToBlame() ? area::Verdict::Stuck : area::Verdict::Deadlock);
    Default = chooseByDefault(&Last);
  }
  if (!Default)
    return Run.Current = nullptr;
  const Move Next = choose(Last, *Default, IsWorthPreempting);
  const bool IsDeviation = Next != Move{Default};
  if (IsDeviation)
    noteDeviation(Last, Next);
  if (Next.Who != &Last || IsDeviation) {
    noteSwitch(Last, Next, reasonToLeave(Last), IsDeviation);
    Effort += StepsInSwitch;
  }
  logChoice(Last, *Default, Next);
  giveTurn(Next);
  return Next.Who;
}

/// While nobody has the turn.
static Runner *resume() {
  Runner *Next = chooseByDefault(nullptr);
  if (Next)
    giveTurn({Next});
  return Next;
}

/// Lets others run if the thread whose turn it is has gone out of sight.
static void keepWatch() {
  const MutexGuard Guard(RunMutex);
  const Nanoseconds Passed = timeSinceLastWatch();
  if (Run.AwayCount)
    advanceClock(Passed);
  if (Runner *Stalled = Run.Current) {
    if (!hasStalled(*Stalled))
      return;
    Stalled->Is = Runner::Away;
    ++Run.AwayCount;
    Run.Current = nullptr;
  }
  if (Runner *Next = resume()) {
    result().WasUncontrolled = true;
    wake(*Next);
  }
}

static void awaitTurn(Runner &Own, size_t Threads) {
  const Nanoseconds Pause = WatchInterval * (1 + Threads / 16);
  while (!Own.HasTurn.exchange(0, Acquire))
    if (!kernel::waitWhileEqual(Own.HasTurn, 0, Pause / Microsecond))
      keepWatch();
  // Relaxed: the turn orders it, but for a thread that was away.
  if (const int32_t Ended = Run.Leaving.exchange(0, Relaxed))
    awaitExit(Ended);
  noteResuming(Own);
}

static void checkLimits() {
  constexpr uint32_t MostIdleRoundsInOrder = 48;
  if (Run.AwayCount)
    return;
  if (isOrderPending() && Run.IdleRounds > MostIdleRoundsInOrder)
    endRun(area::Verdict::Stuck);
  if (!plan().StepLimit || ++Effort <= plan().StepLimit)
    return;
  if (plan().How != area::Strategy::Order)
    endRun(area::Verdict::Livelock);
  if (isOrderPending())
    endRun(area::Verdict::Stuck);
}

/// Time passes ever faster while threads only spin, so that timeouts come.
static void countStep(Runner &Own, const Step &Next) {
  constexpr uint32_t MostDoublings = 20;
  Nanoseconds Passed = Microsecond;
  if (Own.Spin.repeatsWith(Next, Run.Changes)) {
    Own.SpunAt = Run.Changes + 1;
    ++Run.IdleRounds;
    if (Own.For.Until == Never)
      Passed <<= std::min(Run.IdleRounds, MostDoublings);
  } else if (Run.Steps - SliceStart > StepsInSlice) {
    Own.Yields = true;
    Passed = 100 * Millisecond;
  }
  if (!Run.AwayCount)
    advanceClock(Passed);
}

static void takeStep(Runner &Own, const Step &Next, const Wait &For) {
  Own.Now = {Own.number(), Next.IsPoint ? 0 : Own.Now.Round + 1,
             Own.Now.Step + Next.IsPoint};
  Own.Next = Next;
  Own.For = For;
  Own.IsWoken = false;
  Own.Yields = Next.Yields;
  Own.HasJustCreated &= Next.IsAccess;
  if (Next.Line.File)
    Own.At = Next.Line;
  Own.IsRepeating = !StepsOfTurn.add(Next);
  Own.IsFirstPause = (Next.Yields || For.What == Awaited::Sleep) &&
                     Pauses.insert(extendHash(Next.Code, Own.number()));
  Own.ArrivedAt = result().Steps = ++Run.Steps;
}

/// It is no step of the search, and takes about as long as it really would.
static void goRound(Runner &Own) {
  constexpr Nanoseconds LengthOfStep = 10;
  advanceClock(LengthOfStep);
  endWait({&Own, Manner::SpinsOn});
  Own.Is = Runner::Running;
  SliceStart = Own.RanAt = Run.Steps;
}

/// Returns who has the turn, if Own had it and has come to its step.
static Runner *decideAt(Runner &Own, bool WasAway) {
  if (goesRoundAgain(Own)) {
    goRound(Own);
    return &Own;
  }
  countStep(Own, Own.Next);
  noteDeadline(Own);
  logWait(Own.For);
  followOrder(Own, Own.Next);
  checkLimits();
  const bool IsWorthPreempting = Own.Next.IsPoint && isWorthPreempting(Own);
  if (WasAway)
    noteChange();
  return WasAway && Run.Current ? nullptr : passTurn(Own, IsWorthPreempting);
}

/// Hands the turn to Next, unless that is the caller or nobody.
static void leaveScheduler(Runner &Own, Runner *Next) {
  const size_t Threads = Run.Live.size();
  const bool HasEnded = Own.Is == Runner::Ended;
  if (isGathering() && Next != &Own && !HasEnded && Own.Now.Step)
    noteParking(Own);
  RunMutex.unlock();
  if (Next == &Own)
    return;
  if (Next)
    wake(*Next);
  if (!HasEnded)
    awaitTurn(Own, Threads);
}

/// Returns whether it was away.
static bool enterScheduler(Runner &Own, Runner::Phase To) {
  leaveProgram();
  IsInside = true;
  RunMutex.lock();
  const bool WasAway = std::exchange(Own.Is, To) == Runner::Away;
  Run.AwayCount -= WasAway;
  return WasAway;
}

bool arrive(const Step &Next, const Wait &For) {
  const ErrnoGuard SavedErrno;
  Runner &Own = *Self;
  noteUnprobedStep();
  const bool WasAway = enterScheduler(Own, Runner::Waiting);
  takeStep(Own, Next, For);
  leaveScheduler(Own, decideAt(Own, WasAway));
  stopIfAtLastPoint();
  IsInside = false;
  enterProgram(Own);
  return Own.IsWoken;
}

void noteTouch(uintptr_t Address, size_t Size, area::Use How) {
  if (isScheduled() && isLogging()) {
    const Visit Inside;
    logTouch(Address, Size, How);
  }
}

void noteLine(const Location &At) {
  Runner &Own = *Self;
  const Visit Inside;
  Own.At = At;
  if (Own.Is == Runner::Running)
    noteRunning(Own);
}

Step operationOn(uintptr_t Object, Awaited Kind, uint64_t Detail) {
  const uint64_t Id = extendHash(siteIdOf(probes::OwnState.Latest),
                                 Detail << 8 | static_cast<uint64_t>(Kind));
  Step Next = {.Code = Id, .Touched = Object, .SiteId = Id};
  if (Object && Kind != Awaited::Join)
    Next.Uses = area::Use::OperatesOn;
  return Next;
}

int wakeWaiters(Awaited What, uintptr_t Object, int Most) {
  const Visit Inside;
  int Woken = 0;
  for (; Woken < Most; ++Woken) {
    Runner *First = nullptr;
    for (Runner *Each : Run.Live)
      if (Each->waitsFor(What, Object) &&
          (!First || Each->ArrivedAt < First->ArrivedAt))
        First = Each;
    if (!First)
      break;
    First->IsWoken = true;
    First->WokenAt = Run.Steps;
    noteChange();
  }
  return Woken;
}

void startRunning(Runner &Own) {
  IsInside = true;
  RunMutex.lock();
  Own.KernelId = kernel::threadId();
  Own.ProbeState = &probes::OwnState;
  Own.ProbeState->OutlivesThread = true;
  if (Own.number() == 1)
    giveTurn({&Own});
  leaveScheduler(Own, Own.number() == 1 ? &Own : nullptr);
  IsInside = false;
  enterProgram(Own);
}

void stopRunning() {
  Runner &Own = *Self;
  // Others may see its last step and still find it alive, by a join or a robust
  // lock that they only try.
  if (!plan().HasOldPoints && !isOrderPending())
    arrive({.IsPoint = false});
  noteUnprobedStep();
  const bool WasAway = enterScheduler(Own, Runner::Ended);
  logTouch(Own.number(), 1, area::Use::Ends);
  logToken(endOf(Own.number()), false);
  // A robust lock passes on.
  for (const probes::HeldLock &Hold : probes::OwnState.Held)
    logTouch(Hold.Address, 1, area::Use::OperatesOn);
  takeStep(Own, {}, {});
  stopSpinning();
  countStep(Own, {});
  Own.FinalProbeState = std::exchange(probes::OwnState, {});
  Own.ProbeState = &Own.FinalProbeState;
  if (Own.ProbeState->Held.empty()) {
    Own.ProbeState->Held.release();
    dropRunner(Own);
  }
  noteChange();
  followOrderToEnd(Own);
  // Relaxed: see awaitTurn.
  if (!WasAway)
    Run.Leaving.store(Own.KernelId, Relaxed);
  leaveScheduler(Own, WasAway && Run.Current ? nullptr : passTurn(Own, false));
}

} // namespace tmdb::schedule
