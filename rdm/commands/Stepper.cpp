// The state machine behind `tx step`, `next`, `finish` and `abort/now`.
#include "rdm/commands/Stepper.h"

#include "rdm/commands/Blocks.h"
#include "rdm/commands/Catchpoints.h"
#include "rdm/commands/Frames.h"
#include "rdm/reports/Text.h"

#include <algorithm>

namespace tmdb {

/// While other threads run, most waits end by themselves. So a step gives up
/// only after this many sleeps, which last about half a second.
static constexpr unsigned MostSleeps = 10;
/// A thread that runs alone may wait for another without reporting an event, as
/// in a spin loop or a system call. So such a run has a time limit.
static constexpr std::chrono::seconds LongestRunAlone{3};
/// A thread that sleeps in tmdb_retry reports nothing more until it is woken.
/// If that has happened already, this is time enough for it to get going.
static constexpr unsigned WakingMilliseconds = 300;
/// After a block returns, its function copies back the variables that the block
/// changed. This many instructions are enough for that.
static constexpr unsigned MostInstructionsAfterBlock = 600;

/// The address just above a frame, which stays the same while it runs.
static uint64_t topOf(const std::vector<Frame> &Stack, size_t Index) {
  for (size_t I = Index + 1; I < Stack.size(); ++I)
    if (Stack[I].StackPointer > Stack[Index].StackPointer)
      return Stack[I].StackPointer;
  return UINT64_MAX;
}

static uint64_t topOfUserFrame(const std::vector<Frame> &Stack) {
  return topOf(Stack, userFrame(Stack));
}

static bool hasLine(const Frame &Which) {
  return !StringRef(Which.Line).ends_with(":0");
}

/// Whether the runtime is ending a block because an exception leaves it.
static bool isThrowing(const std::vector<Frame> &Stack) {
  return std::any_of(Stack.begin(), Stack.begin() + userFrame(Stack),
                     [](const Frame &Which) {
                       return Which.Function == "__tmdb_commit_unwinding";
                     });
}

/// Replaces the stepper's monitor with one for those events, or with none.
void Stepper::monitor(uint32_t Events) {
  if (Now.Monitor)
    tm_db_remove_monitor(Program.agent(), *Now.Monitor);
  Now.Monitor.reset();
  Now.Monitored = Events;
  if (!Events)
    return;
  tm_db_monitor Monitor{};
  Monitor.events = Events;
  // A thread has no number before its first transaction. Until then, only the
  // block can narrow the monitor.
  if (auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp)))
    Monitor.thread = Self->Latest.id.thread;
  else
    Monitor.block = Now.Block;
  unsigned Handle = 0;
  if (tm_db_add_monitor(Program.agent(), &Monitor, &Handle) == TM_DB_OK)
    Now.Monitor = Handle;
}

void Stepper::monitorForPhase() {
  uint32_t Events = TM_DB_WAIT;
  if (Now.Goal == Phase::Finishing || Now.Goal == Phase::RollingBack)
    return monitor(Events | TM_DB_COMMIT | TM_DB_ROLLED_BACK | TM_DB_RESUME);
  if (Now.Goal == Phase::Unwinding || Now.Goal == Phase::Done)
    return monitor(Events);
  if (Now.Goal == Phase::Returning)
    return monitor(Events | TM_DB_ROLLED_BACK);
  Events |= TM_DB_ENTER;
  // The rollbacks of a transaction that is stepped over whole do not matter.
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (Now.Goal == Phase::Restarting || (Self && Self->Latest.running))
    Events |= TM_DB_COMMIT | TM_DB_ROLLED_BACK | TM_DB_RESUME;
  monitor(Events);
}

/// Narrows the monitor after another thread's event has matched it. That
/// happens while the stepping thread has no number, and each such event costs a
/// slow trip through the debugger. Without a number, the monitor is limited to
/// the block on the stepped line, or removed if there is no block there.
void Stepper::ignoreOtherThreads() {
  if (!failed(Program.threadOfLwp(Now.Lwp).takeError()))
    return monitor(Now.Monitored);
  if (Now.Block)
    return;
  const std::vector<uint64_t> Blocks = blocksMatching(Program, Now.StartLine);
  if (Blocks.empty())
    return monitor(0);
  if (Blocks.size() == 1) {
    Now.Block = Blocks.front();
    monitor(Now.Monitored);
  }
}

bool Stepper::wants(const tm_db_event &Event, const Thread &Source) {
  if (!(Event.kind & Now.Monitored))
    return false;
  if (Source.Latest.lwp != Now.Lwp) {
    ignoreOtherThreads();
    return false;
  }
  if (Event.kind == TM_DB_WAIT && !Now.Alone &&
      Source.Latest.wait != TM_DB_WAITS_FOR_CHANGE) {
    if (std::exchange(Now.SleepingTransaction, Event.id.logical) !=
        Event.id.logical)
      Now.Sleeps = 0;
    if (++Now.Sleeps < MostSleeps)
      return false;
  }
  if (Event.kind == TM_DB_COMMIT && Now.Goal == Phase::Stepping &&
      !isThrowing(Program.Debugger.frames())) {
    Now.Committed = Now.Committed.value_or(Event.id);
    return false;
  }
  if (Event.kind == TM_DB_ENTER && Now.Goal == Phase::Stepping &&
      topOfUserFrame(Program.Debugger.frames()) < Now.FrameTop) {
    // The block is in a call that is being stepped over. That call may run a
    // million more blocks, so stop asking for them.
    monitor(Now.Monitored & ~TM_DB_ENTER);
    return false;
  }
  Now.Event = Event;
  return true;
}

void Stepper::reportRollback(const tm_db_event &Event) {
  std::string Cause;
  tm_db_abort Abort{};
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (Self &&
      tm_db_last_abort(Program.agent(), Self->Handle, &Abort) == TM_DB_OK)
    Cause = " (" + escape(*Abort.detail ? Abort.detail : wordFor(Abort.cause)) +
            ")";
  Program.Debugger.print("Transaction " + Reports::describe(Event.id) +
                         " was rolled back" + Cause + ".\n");
}

void Stepper::reportCommit(const tm_db_id &Id) {
  Program.Debugger.print("Transaction " + Reports::describe(Id) +
                         " committed.\n");
}

/// A step that ends in a later transaction would look as if it had never left
/// the first one. So this tells the user of the commit in between.
void Stepper::reportPassedCommit() {
  if (!Now.Committed)
    return;
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (Self && Self->Latest.running &&
      Self->Latest.id.logical != Now.Committed->logical)
    reportCommit(*Now.Committed);
}

void Stepper::reportWait() {
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (!Self)
    return;
  Host &Debugger = Program.Debugger;
  Debugger.print("Transaction " + Reports::describe(Self->Latest.id) + " is " +
                 Program.reports().describeWait(Self->Latest) + ".\n");
  if (const uint32_t Blocker = Self->Latest.wait_thread)
    Debugger.print("Use `tx finish " + Twine(Blocker) +
                   "` to run that transaction to its end, or `tx abort/now " +
                   Twine(Blocker) + "` to roll it back.\n");
  else if (Self->Latest.wait == TM_DB_WAITS_FOR_CHANGE)
    Debugger.print("It sleeps in tmdb_retry, so another thread must commit "
                   "first.\n");
  else
    Debugger.print("Another thread must run first; see `tx list`.\n");
}

/// The outermost block has ended. Makes the step go on until it is back in the
/// function that holds the block.
void Stepper::leaveBlock() {
  const std::vector<Frame> Stack = Program.Debugger.frames();
  const auto Function = std::ranges::find_if(Stack, [](const Frame &Which) {
    return !isRuntime(Which) && !isBlock(Which);
  });
  Now.FrameTop = topOf(Stack, Function - Stack.begin());
  Now.Leaving = true;
  Now.Goal = Phase::Stepping;
}

/// If an exception ends the transaction, no call on the stack will return. The
/// step then runs to the exception's handler instead.
void Stepper::followException() {
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  tm_db_abort Abort{};
  // If the commit has failed, the exception is dropped and the block runs
  // again.
  if (!isThrowing(Program.Debugger.frames()) || !Self ||
      (Self->Latest.state == TM_DB_ABORTED &&
       (tm_db_last_abort(Program.agent(), Self->Handle, &Abort) != TM_DB_OK ||
        Abort.cause != TM_DB_ABORT_SELF)))
    return;
  if ((Now.Destination = Program.addressOf("__cxa_begin_catch")))
    Now.Goal = Phase::Unwinding;
}

void Stepper::handle(const tm_db_event &Event) {
  switch (Event.kind) {
  case TM_DB_WAIT:
    reportWait();
    Now.Goal = Phase::Done;
    break;
  case TM_DB_ROLLED_BACK:
    reportRollback(Event);
    if (Now.Goal == Phase::RollingBack)
      Now.Goal = Phase::Done;
    else if (Now.Goal != Phase::Finishing)
      Now.Goal = Phase::Restarting;
    followException();
    break;
  case TM_DB_COMMIT:
    reportCommit(Event.id);
    leaveBlock();
    followException();
    break;
  case TM_DB_ENTER:
    // The line begins another transaction, which is not to be run.
    if (Now.Leaving) {
      Now.Goal = Phase::Done;
      break;
    }
    Now.FrameTop = 0;
    [[fallthrough]];
  default:
    Now.Destination = Event.code;
  }
}

/// Says why a thread that ran alone did not get to its goal in time.
void Stepper::giveUp() {
  Now.Goal = Phase::Done;
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (!Self || Self->Latest.wait != TM_DB_NOT_WAITING)
    return reportWait();
  if (Self->Latest.running)
    Program.Debugger.print(
        "Transaction " + Reports::describe(Self->Latest.id) +
        " is not over after " + Twine(LongestRunAlone.count()) +
        " seconds alone, and may be waiting for another thread.\n"
        "Repeat the command to give it more time.\n");
}

Expected<Outcome> Stepper::makeMove(Move Next) {
  Now.Moved = true;
  monitorForPhase();
  Next.MayReturnEarly = true;
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (Now.Alone && Self && Self->Latest.wait == TM_DB_WAITS_FOR_CHANGE)
    Next.Milliseconds = WakingMilliseconds;
  else if (Now.Deadline)
    Next.Milliseconds = std::chrono::milliseconds(LongestRunAlone).count();
  return Program.Debugger.resume(Next);
}

/// Takes in the outcome of a move, and gives up if time has run out.
void Stepper::arrive(Outcome End) {
  Now.UnderWay = End == Outcome::UnderWay;
  Now.Interrupted |= End == Outcome::Disturbed;
  if (Now.UnderWay || Now.Interrupted)
    return;
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  const bool Sleeps = Self && Self->Latest.wait == TM_DB_WAITS_FOR_CHANGE;
  // The deadline counts only after a time-out or between attempts, so that it
  // never cuts off the last moves out of a block.
  const bool MayGoOnForever =
      End == Outcome::TimedOut ||
      (Now.Event && Now.Event->kind == TM_DB_ROLLED_BACK &&
       Now.Goal == Phase::Finishing);
  if ((End == Outcome::TimedOut && Sleeps) ||
      (MayGoOnForever && Now.Deadline && Clock::now() >= *Now.Deadline)) {
    Now.Event.reset();
    return giveUp();
  }
  if (!std::exchange(Now.Jumping, false) || Now.Goal == Phase::Unwinding)
    return;
  // The end of an inner block is not the end of the transaction.
  if (Now.Goal != Phase::Finishing)
    Now.Goal = Phase::Stepping;
  else if (!Self || Self->Latest.state == TM_DB_ABORTED)
    leaveBlock();
}

/// Returns none if the step is over.
std::optional<Move> Stepper::nextMove() {
  if (Now.Interrupted)
    return std::nullopt;
  if (const auto Event = std::exchange(Now.Event, std::nullopt)) {
    Now.MidLine = true;
    Now.CallLine.clear();
    handle(*Event);
  }
  if (Now.Goal == Phase::Done)
    return std::nullopt;
  if (const uint64_t Code = std::exchange(Now.Destination, 0)) {
    Now.Jumping = true;
    return Move{Motion::ToAddress, Now.Alone, Code};
  }
  if (Now.Goal == Phase::Unwinding) {
    Now.Goal = Phase::Done;
    return Move{Motion::ToFrame, Now.Alone, 1};
  }
  if (Now.Goal != Phase::Stepping)
    return Move{Motion::Continue, Now.Alone};
  return nextMoveInLine();
}

/// The move that returns to the frame at Index.
Move Stepper::returnTo(const std::vector<Frame> &Stack, size_t Index) {
  Now.MidLine = true;
  // The line of a call is noted so that nextMoveInLine can tell whether that
  // line has more to run. That fails for the call of a block, since the
  // optimizer may put other lines before the rest of the block's own.
  if (Index < Stack.size() && !Now.Leaving &&
      Stack[Index - 1].Function != "__tmdb_run")
    Now.CallLine = Stack[Index].Line;
  return {Motion::ToFrame, Now.Alone, Index};
}

/// Chooses the move in Phase::Stepping. It first leaves the runtime and any
/// callees, and then finishes the line.
std::optional<Move> Stepper::nextMoveInLine() {
  const std::vector<Frame> Stack = Program.Debugger.frames();
  const size_t User = userFrame(Stack);
  if (Stack.empty() || (User && Now.Instructions))
    return std::nullopt;
  if (User)
    return returnTo(Stack, User);
  // The call may have been the last thing that its line does, in which case the
  // step is over.
  if (const std::string Call = std::exchange(Now.CallLine, {});
      !Call.empty() && topOf(Stack, 0) >= Now.FrameTop && hasLine(Stack[0]))
    Now.MidLine = Stack[0].Line == Call;
  if (!Now.MidLine)
    return std::nullopt;
  if (topOf(Stack, 0) < Now.FrameTop)
    // In a block, step by lines. Asked to return from it, lldb would also leave
    // the function that holds the block.
    return isBlock(Stack[0]) ? Move{Motion::Next, Now.Alone}
                             : returnTo(Stack, 1);
  // After a block, the rest of its line copies the function's variables back
  // from it. That line might also begin the next transaction, which a thread
  // other than the selected one must not do unseen. So such a thread goes by
  // instructions, and stops at any call of the runtime.
  if (Now.Leaving && Now.Lwp != Now.Selected) {
    const StringRef Line = Stack[0].Line;
    const bool HasLine = hasLine(Stack[0]);
    if (HasLine && Now.ReturnLine.empty())
      Now.ReturnLine = Line;
    // Code that has no file has no variables either.
    if (++Now.Instructions > MostInstructionsAfterBlock ||
        Line.starts_with(":") || (HasLine && Line != Now.ReturnLine))
      return std::nullopt;
    return Move{Motion::Instruction, Now.Alone};
  }
  Now.FrameTop = topOf(Stack, 0);
  Now.MidLine = false;
  return Move{Now.LineMotion, Now.Alone};
}

void Stepper::begin(Phase Goal, Motion LineMotion, bool Alone) {
  // The debugger may have refused the last native step, which then never
  // stopped and never removed its monitor.
  monitor(0);
  Now = {};
  Now.Goal = Goal;
  Now.LineMotion = LineMotion;
  Now.Alone = Alone;
  Now.Selected = Now.Lwp = Program.Debugger.process().SelectedLwp;
  const std::vector<Frame> Stack = Program.Debugger.frames();
  Now.FrameTop = topOfUserFrame(Stack);
  if (!Stack.empty())
    Now.StartLine = Stack[userFrame(Stack)].Line;
  Now.InTransaction = !failed(Program.runningThread({}).takeError());
  // The calls on the stack of an aborted attempt never return, so a step from
  // there runs to the next attempt.
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (!Self || !userFrame(Stack) || Goal != Phase::Stepping)
    return;
  if (Self->Latest.running && Self->Latest.state == TM_DB_ABORTED)
    Now.Goal = Phase::Restarting;
}

/// Runs to the goal, and then shows the thread that the user had selected.
Error Stepper::drive() {
  Error Result = Error::success();
  while (!Result) {
    const std::optional<Move> Next = nextMove();
    if (!Next)
      break;
    Outcome End = Outcome::Disturbed;
    Result = makeMove(*Next).moveInto(End);
    arrive(End);
    if (Now.UnderWay)
      return Result;
  }
  if (Program.Debugger.process().Live) {
    monitor(0);
    reportPassedCommit();
  }
  const State Last = std::exchange(Now, {});
  if (Last.Interrupted || (!Last.Moved && Last.Goal != Phase::Done))
    return Result;
  selectUserFrame(Program.Debugger, Last.Selected);
  if (Last.Selected == Last.Lwp)
    Program.Debugger.showLocation();
  return Result;
}

Error Stepper::step(Motion How) {
  if (Error Failure = Program.connectLive())
    return Failure;
  begin(Phase::Stepping, How, Isolate);
  return drive();
}

/// Follows a native step with a monitor. A `finish` outside any transaction is
/// left to the debugger.
void Stepper::takeNativeStep(Motion How) {
  if (How != Motion::ToFrame)
    Now.LineMotion = How;
  else if (Now.InTransaction)
    Now.Goal = Phase::Returning;
  else {
    Now = {};
    return;
  }
  Now.IsNative = true;
  Now.MidLine = false;
  monitorForPhase();
}

void Stepper::beforeNativeStep(Motion How) {
  begin(Phase::Stepping, Motion::Next, Isolate);
  takeNativeStep(How);
}

void Stepper::expectNativeStep() {
  begin(Phase::Stepping, Motion::Next, false);
  const int64_t Lwp = Now.Lwp;
  Origins[Lwp] = std::exchange(Now, {});
  // Whichever thread steps, its first event must be seen.
  monitor(TM_DB_WAIT | TM_DB_ENTER | TM_DB_COMMIT | TM_DB_ROLLED_BACK |
          TM_DB_RESUME);
}

void Stepper::adoptNativeStep(std::optional<Motion> How) {
  monitor(0);
  auto Origin = Origins.extract(Program.Debugger.process().SelectedLwp);
  Origins.clear();
  if (!How || !Origin)
    return;
  Now = std::move(Origin.mapped());
  takeNativeStep(*How);
}

Expected<bool> Stepper::afterMove(Outcome End) {
  if (std::exchange(Now.IsNative, false)) {
    if (Now.Goal == Phase::Returning)
      Now.Goal = Phase::Stepping;
    // A native step that met no event and ended in the user's code needs no
    // more moves.
    Now.Interrupted |= !Now.Event && !userFrame(Program.Debugger.frames());
  } else if (!Now.UnderWay) {
    return false;
  }
  arrive(End);
  const bool TakesOver = !Now.Interrupted;
  if (Error Failure = drive())
    return Failure;
  return TakesOver;
}

Error Stepper::runAlone(ThreadChoice Number, Phase Goal) {
  if (Error Failure = Program.connectLive())
    return Failure;
  Expected<Thread> Chosen = Program.runningThread(Number);
  if (!Chosen)
    return Chosen.takeError();
  const int64_t Selected = Program.Debugger.process().SelectedLwp;
  const tm_db_transaction &Latest = Chosen->Latest;
  // The user follows the selected thread into its next attempt.
  if (Goal == Phase::RollingBack && Latest.lwp == Selected)
    Goal = Phase::Restarting;
  Program.Debugger.select(Latest.lwp);
  begin(Goal, Motion::Next, true);
  Now.Selected = Selected;
  Now.Deadline = Clock::now() + LongestRunAlone;
  if (Latest.state == TM_DB_COMMITTED)
    leaveBlock();
  return drive();
}

Error Stepper::finish(ThreadChoice Number) {
  return runAlone(Number, Phase::Finishing);
}

Error Stepper::rollBack(ThreadChoice Number) {
  return runAlone(Number, Phase::RollingBack);
}

} // namespace tmdb
