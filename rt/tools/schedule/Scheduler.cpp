// Passes the right to run from thread to thread. The running thread makes the
// choice at each of its own steps, and sleeps if it chose another thread.
#include "tools/schedule/Scheduler.h"

#include "support/Arena.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/ForcedOrder.h"
#include "tools/schedule/Result.h"
#include "tools/schedule/StepLog.h"

#include <algorithm>

namespace tmdb::schedule {

/// A thread that has run this many steps in a row is made to yield.
static constexpr uint64_t StepsInSlice = 10'000;
/// A switch takes about as long as this many steps, and counts as that many
/// towards the step limit.
static constexpr uint64_t StepsInSwitch = 16;

static constinit Arena Storage;
static uint64_t SliceStart, StepsCharged;
/// The steps that the running thread has come to since another thread ran.
static constinit RecentSteps<64> StepsSinceSwitch;
/// Each pair of a thread and a place where it has yielded or slept.
static constinit HashTable<> Pauses;

ScheduledThread &addScheduledThread(uint32_t Number) {
  ScheduledThread &New = *Storage.create<ScheduledThread>();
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

void dropScheduledThread(ScheduledThread &Gone) {
  Gone.Is = ScheduledThread::Ended;
  Run.Live.truncate(std::ranges::remove(Run.Live, &Gone).begin() -
                    Run.Live.begin());
}

static area::Reason reasonToLeave(const ScheduledThread &Last) {
  if (Last.Is == ScheduledThread::Ended)
    return area::Reason::Ended;
  const Readiness Is = readinessOf(Last);
  if (Is == Readiness::Ready)
    return area::Reason::Preempted;
  if (Is == Readiness::Spinning)
    return area::Reason::Spun;
  return Is == Readiness::Pausing || Last.For.What == Awaited::Sleep
             ? area::Reason::Slept
             : area::Reason::Blocked;
}

static void grantRightToRun(Move Chosen) {
  ScheduledThread &Who = *Chosen.Who;
  logNextOf(Who);
  endWait(Chosen);
  Who.Is = ScheduledThread::Running;
  Who.RanAt = Run.Steps;
  Who.SpunAt = 0;
  const bool IsSwitch = std::exchange(Run.Current, &Who) != &Who;
  if (IsSwitch)
    StepsSinceSwitch.clear();
  if (IsSwitch || Who.Next.Yields)
    SliceStart = Run.Steps;
  beginDuePoint(Who);
  noteRunning(Who);
}

static void wake(ScheduledThread &Next) {
  // Release, and acquire in awaitRightToRun: all that the last thread did
  // precedes.
  Next.MayRun.store(1, Release);
  kernel::wake(Next.MayRun, 1);
}

static bool isAnyoneLeft() {
  return std::ranges::any_of(Run.Live, [](const ScheduledThread *Each) {
    return Each->Is != ScheduledThread::Ended;
  });
}

/// Last has the right to run, and has come to a step or ended. Returns the
/// thread that has the right now. That is null if all threads have ended, or
/// wait for one that is uncontrolled.
static ScheduledThread *passRightToRun(ScheduledThread &Last,
                                       bool IsWorthPreempting) {
  ScheduledThread *Default = chooseByDefault(&Last);
  while (!Default && !Run.UncontrolledCount && isAnyoneLeft()) {
    if (!relaxOrder())
      endRun(isBlockedByOrder() ? area::Verdict::Stuck
                                : area::Verdict::Deadlock);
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
    StepsCharged += StepsInSwitch;
  }
  logChoice(Last, *Default, Next);
  grantRightToRun(Next);
  return Next.Who;
}

/// Chooses a thread while none has the right to run. Returns null if none can.
static ScheduledThread *resume() {
  ScheduledThread *Next = chooseByDefault(nullptr);
  if (Next)
    grantRightToRun({Next});
  return Next;
}

/// If the running thread has stalled, leaves it uncontrolled and lets another
/// thread run. The threads that wait call this now and then.
static void checkForStall() {
  const MutexGuard Guard(RunMutex);
  const Nanoseconds Passed = timeSinceLastWatch();
  if (Run.UncontrolledCount)
    advanceClock(Passed);
  if (ScheduledThread *Stalled = Run.Current) {
    if (!hasStalled(*Stalled))
      return;
    Stalled->Is = ScheduledThread::Uncontrolled;
    ++Run.UncontrolledCount;
    Run.Current = nullptr;
  }
  if (ScheduledThread *Next = resume()) {
    result().WasUncontrolled = true;
    wake(*Next);
  }
}

static void awaitRightToRun(ScheduledThread &Own, size_t Threads) {
  // With many threads each checks less often, so that they do not crowd out the
  // running one.
  const Nanoseconds Pause = WatchInterval * (1 + Threads / 16);
  while (!Own.MayRun.exchange(0, Acquire))
    if (!kernel::waitWhileEqual(Own.MayRun, 0, Pause / Microsecond))
      checkForStall();
  // Relaxed: the hand-over of MayRun orders this after the store in
  // stopRunning. Only a thread that ran uncontrolled falls outside that order.
  if (const int32_t Ended = Run.ExitingThread.exchange(0, Relaxed))
    awaitExit(Ended);
  noteResuming(Own);
}

/// Ends the run if it has used up its steps, or if threads only spin while an
/// order is pending.
static void checkLimits() {
  constexpr uint32_t MostIdleRoundsInOrder = 48;
  if (Run.UncontrolledCount)
    return;
  if (isOrderPending() && Run.IdleRounds > MostIdleRoundsInOrder)
    endRun(area::Verdict::Stuck);
  if (!plan().StepLimit || ++StepsCharged <= plan().StepLimit)
    return;
  if (plan().How != area::Strategy::Order)
    endRun(area::Verdict::Livelock);
  if (isOrderPending())
    endRun(area::Verdict::Stuck);
}

/// Advances the clock for Own's step, and notices if Own spins or has used up
/// its slice. Time passes ever faster while threads only spin, so that their
/// timeouts come.
static void countStep(ScheduledThread &Own) {
  constexpr uint32_t MostDoublings = 20;
  Nanoseconds Passed = Microsecond;
  if (Own.Spin.repeatsWith(Own.Next, Run.Changes)) {
    Own.SpunAt = Run.Changes + 1;
    ++Run.IdleRounds;
    if (Own.For.Until == Never)
      Passed <<= std::min(Run.IdleRounds, MostDoublings);
  } else if (Run.Steps - SliceStart > StepsInSlice) {
    Own.Next.Yields = true;
    Passed = 100 * Millisecond;
  }
  if (!Run.UncontrolledCount)
    advanceClock(Passed);
}

static void recordArrival(ScheduledThread &Own, const Step &Next,
                          const Wait &For) {
  Own.Now = {Own.number(), Next.IsPoint ? 0 : Own.Now.Round + 1,
             Own.Now.Step + Next.IsPoint};
  Own.Next = Next;
  Own.For = For;
  Own.IsWoken = false;
  Own.HasJustCreated &= Next.IsAccess;
  if (Next.Line.File)
    Own.At = Next.Line;
  Own.IsRepeating = !StepsSinceSwitch.add(Next);
  Own.IsFirstPause = (Next.Yields || For.What == Awaited::Sleep) &&
                     Pauses.insert(extendHash(Next.Code, Own.number()));
  Own.ArrivedAt = result().Steps = ++Run.Steps;
}

/// Lets a thread that spins on take its step. The search gets no choice here,
/// and the clock moves about as far as it really would.
static void goRound(ScheduledThread &Own) {
  constexpr Nanoseconds LengthOfStep = 10;
  advanceClock(LengthOfStep);
  endWait({&Own, Manner::SpinsOn});
  Own.Is = ScheduledThread::Running;
  SliceStart = Own.RanAt = Run.Steps;
}

/// Own has come to its step. Returns the thread that gets the right to run.
/// Returns null if none does, or if another thread got the right while Own was
/// uncontrolled and keeps it.
static ScheduledThread *decideAt(ScheduledThread &Own, bool WasUncontrolled) {
  if (goesRoundAgain(Own)) {
    goRound(Own);
    return &Own;
  }
  countStep(Own);
  noteDeadline(Own);
  logWait(Own.For);
  followOrder(Own);
  checkLimits();
  const bool IsWorthPreempting = Own.Next.IsPoint && isWorthPreempting(Own);
  if (WasUncontrolled)
    noteChange();
  return WasUncontrolled && Run.Current
             ? nullptr
             : passRightToRun(Own, IsWorthPreempting);
}

/// Releases RunMutex and wakes Next, which may be null. Unless Next is the
/// caller, or the caller has ended, this then sleeps until the caller is
/// chosen.
static void leaveScheduler(ScheduledThread &Own, ScheduledThread *Next) {
  const size_t Threads = Run.Live.size();
  const bool HasEnded = Own.Is == ScheduledThread::Ended;
  if (isGathering() && Next != &Own && !HasEnded && Own.Now.Step)
    noteParking(Own);
  RunMutex.unlock();
  if (Next == &Own)
    return;
  if (Next)
    wake(*Next);
  if (!HasEnded)
    awaitRightToRun(Own, Threads);
}

/// Takes RunMutex, and returns whether the thread was uncontrolled until now.
static bool enterScheduler(ScheduledThread &Own, ScheduledThread::Phase To) {
  leaveProgram();
  IsInside = true;
  RunMutex.lock();
  const bool WasUncontrolled =
      std::exchange(Own.Is, To) == ScheduledThread::Uncontrolled;
  Run.UncontrolledCount -= WasUncontrolled;
  return WasUncontrolled;
}

bool arrive(const Step &Next, const Wait &For) {
  const ErrnoGuard SavedErrno;
  ScheduledThread &Own = *Self;
  noteUnprobedStep();
  const bool WasUncontrolled = enterScheduler(Own, ScheduledThread::Waiting);
  recordArrival(Own, Next, For);
  leaveScheduler(Own, decideAt(Own, WasUncontrolled));
  stopIfAtLastPoint();
  IsInside = false;
  enterProgram(Own);
  return Own.IsWoken;
}

void noteTouch(uintptr_t Address, size_t Size, area::Use How) {
  if (isScheduled() && isLogging()) {
    const SchedulerScope Inside;
    logTouch(Address, Size, How);
  }
}

void noteLine(const Location &At) {
  ScheduledThread &Own = *Self;
  const SchedulerScope Inside;
  Own.At = At;
  if (Own.Is == ScheduledThread::Running)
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
  const SchedulerScope Inside;
  int Woken = 0;
  for (; Woken < Most; ++Woken) {
    ScheduledThread *First = nullptr;
    for (ScheduledThread *Each : Run.Live)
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

void startRunning(ScheduledThread &Own) {
  IsInside = true;
  RunMutex.lock();
  Own.KernelId = kernel::threadId();
  Own.ProbeState = &probes::OwnState;
  Own.ProbeState->OutlivesThread = true;
  if (Own.number() == 1)
    grantRightToRun({&Own});
  leaveScheduler(Own, Own.number() == 1 ? &Own : nullptr);
  IsInside = false;
  enterProgram(Own);
}

void stopRunning() {
  ScheduledThread &Own = *Self;
  // Stop once more before ending. Another thread may see the effects of this
  // one's last step and still find it alive, if it only tries a join or a
  // robust lock.
  if (!plan().HasOldPoints && !isOrderPending())
    arrive({.IsPoint = false});
  noteUnprobedStep();
  const bool WasUncontrolled = enterScheduler(Own, ScheduledThread::Ended);
  logTouch(Own.number(), 1, area::Use::Ends);
  logPseudoTouch(endOf(Own.number()), false);
  // The end of a thread releases the robust locks that it holds.
  for (const probes::HeldLock &Hold : probes::OwnState.Held)
    logTouch(Hold.Address, 1, area::Use::OperatesOn);
  recordArrival(Own, {}, {});
  stopSpinning();
  countStep(Own);
  Own.FinalProbeState = std::exchange(probes::OwnState, {});
  Own.ProbeState = &Own.FinalProbeState;
  if (Own.ProbeState->Held.empty()) {
    Own.ProbeState->Held.release();
    dropScheduledThread(Own);
  }
  noteChange();
  followOrderToEnd(Own);
  // Relaxed: see awaitRightToRun.
  if (!WasUncontrolled)
    Run.ExitingThread.store(Own.KernelId, Relaxed);
  leaveScheduler(Own, WasUncontrolled && Run.Current
                          ? nullptr
                          : passRightToRun(Own, false));
}

} // namespace tmdb::schedule
