// The state machine behind `tx step`, `next`, `finish` and `abort/now`.
#include "rdm/commands/Stepper.h"

#include "rdm/commands/Blocks.h"
#include "rdm/commands/Catchpoints.h"
#include "rdm/commands/Frames.h"
#include "rdm/reports/Text.h"

#include <algorithm>

namespace tmdb {

/// While other threads run, most waits end by themselves. This many sleeps
/// last about half a second.
static constexpr unsigned PatientSleeps = 10;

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

/// Whether the runtime is ending a block because an exception leaves it.
static bool isThrowing(const std::vector<Frame> &Stack) {
  return std::any_of(Stack.begin(), Stack.begin() + userFrame(Stack),
                     [](const Frame &Which) {
                       return Which.Function == "__tmdb_commit_unwinding";
                     });
}

void Stepper::watch(uint32_t Events) {
  if (Now.Monitor)
    tm_db_remove_monitor(Program.agent(), *Now.Monitor);
  Now.Monitor.reset();
  Now.Watched = Events;
  if (!Events)
    return;
  tm_db_monitor Monitor{};
  Monitor.events = Events;
  // A thread has no number before its first transaction.
  if (auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp)))
    Monitor.thread = Self->Latest.id.thread;
  else
    Monitor.block = Now.Block;
  unsigned Handle = 0;
  if (tm_db_add_monitor(Program.agent(), &Monitor, &Handle) == TM_DB_OK)
    Now.Monitor = Handle;
}

void Stepper::watchForPhase() {
  uint32_t Events = TM_DB_WAIT;
  if (Now.Goal == Phase::Finishing || Now.Goal == Phase::RollingBack)
    return watch(Events | TM_DB_COMMIT | TM_DB_ROLLED_BACK | TM_DB_RESUME);
  if (Now.Goal == Phase::Unwinding || Now.Goal == Phase::Done)
    return watch(Events);
  if (Now.Goal == Phase::Returning)
    return watch(Events | TM_DB_ROLLED_BACK);
  Events |= TM_DB_ENTER;
  // The rollbacks of a transaction that is stepped over whole do not matter.
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (Now.Goal == Phase::Restarting || (Self && Self->Latest.running))
    Events |= TM_DB_COMMIT | TM_DB_ROLLED_BACK | TM_DB_RESUME;
  watch(Events);
}

/// Until our thread has a number, each transaction of the others would trap.
void Stepper::ignoreOtherThreads() {
  if (!failed(Program.threadOfLwp(Now.Lwp).takeError()))
    return watch(Now.Watched);
  if (Now.Block)
    return;
  const std::vector<uint64_t> Blocks = blocksMatching(Program, Now.Place);
  if (Blocks.empty())
    return watch(0);
  if (Blocks.size() == 1) {
    Now.Block = Blocks.front();
    watch(Now.Watched);
  }
}

bool Stepper::wants(const tm_db_event &Event, const Thread &Source) {
  if (!(Event.kind & Now.Watched))
    return false;
  if (Source.Latest.lwp != Now.Lwp) {
    ignoreOtherThreads();
    return false;
  }
  if (Event.kind == TM_DB_WAIT && !Now.Alone) {
    if (std::exchange(Now.Sleeper, Event.id.logical) != Event.id.logical)
      Now.Sleeps = 0;
    if (++Now.Sleeps < PatientSleeps)
      return false;
  }
  if (Event.kind == TM_DB_COMMIT && Now.Goal == Phase::Stepping &&
      !isThrowing(Program.Debugger.frames())) {
    Now.Committed = Now.Committed.value_or(Event.id);
    return false;
  }
  if (Event.kind == TM_DB_ENTER && Now.Goal == Phase::Stepping &&
      topOfUserFrame(Program.Debugger.frames()) < Now.Floor) {
    // The callee may run a million more blocks.
    watch(Now.Watched & ~TM_DB_ENTER);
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

/// A step that ends in a later transaction would seem not to have left its own.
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
  else
    Debugger.print("Another thread must run first; see `tx list`.\n");
}

/// Aims at the return from the outermost block, which has ended.
void Stepper::leaveBlock() {
  const std::vector<Frame> Stack = Program.Debugger.frames();
  const auto Function = std::ranges::find_if(Stack, [](const Frame &Which) {
    return !isRuntime(Which) && !isBlock(Which);
  });
  Now.Floor = topOf(Stack, Function - Stack.begin());
  Now.Leaving = true;
  Now.Goal = Phase::Stepping;
}

/// If an exception ends the transaction, no call on the stack will return.
void Stepper::followException() {
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  tm_db_abort Abort{};
  // Its commit may have failed, and then the block runs again.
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
    Now.Floor = 0;
    [[fallthrough]];
  default:
    Now.Destination = Event.code;
  }
}

Expected<bool> Stepper::move(Motion How, uint64_t Goal) {
  Now.Moved = true;
  watchForPhase();
  Expected<bool> Undisturbed = Program.Debugger.resume(How, Now.Alone, Goal);
  Now.Interrupted |= Undisturbed && !*Undisturbed;
  return Undisturbed;
}

/// Makes the next move. Returns false if there is none, or it was disturbed.
Expected<bool> Stepper::advance() {
  if (Now.Interrupted)
    return false;
  if (const auto Event = std::exchange(Now.Event, std::nullopt)) {
    Now.MidLine = true;
    handle(*Event);
  }
  if (Now.Goal == Phase::Done)
    return false;

  if (const uint64_t Code = std::exchange(Now.Destination, 0)) {
    Expected<bool> Arrived = move(Motion::ToAddress, Code);
    if (Now.Goal == Phase::Unwinding)
      return Arrived;
    // The end of an inner block is not the end of the transaction.
    const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
    if (Now.Goal != Phase::Finishing)
      Now.Goal = Phase::Stepping;
    else if (!Self || Self->Latest.state == TM_DB_ABORTED)
      leaveBlock();
    return Arrived;
  }
  if (Now.Goal == Phase::Unwinding) {
    Now.Goal = Phase::Done;
    return move(Motion::ToFrame, 1);
  }
  if (Now.Goal != Phase::Stepping)
    return move(Motion::Continue);

  const std::vector<Frame> Stack = Program.Debugger.frames();
  if (const size_t User = userFrame(Stack)) {
    Now.MidLine = true;
    return move(Motion::ToFrame, User);
  }
  // A block's closing brace may have code in the enclosing function too.
  if (Now.Leaving && !Now.MidLine && !std::exchange(Now.PastBrace, true))
    Now.MidLine = llvm::any_of(
        Program.Debugger.functionsOnLine(),
        [](const std::string &Name) { return isBlock({Name, ""}); });
  if (Stack.empty() || !Now.MidLine)
    return false;
  if (topOf(Stack, 0) < Now.Floor)
    // lldb would step out of a block's function as well as the block.
    return isBlock(Stack[0]) ? move(Motion::Next) : move(Motion::ToFrame, 1);
  // The rest of the line takes the function's variables back from the block.
  // For another thread, it might begin the next transaction unseen.
  if (Now.Leaving && !Now.Followed)
    return false;
  Now.Floor = topOf(Stack, 0);
  Now.MidLine = false;
  return move(Now.Line);
}

void Stepper::begin(Phase Goal, Motion Line, bool Alone) {
  Now = {};
  Now.Goal = Goal;
  Now.Line = Line;
  Now.Alone = Alone;
  Now.Lwp = Program.Debugger.process().SelectedLwp;
  const std::vector<Frame> Stack = Program.Debugger.frames();
  Now.Floor = topOfUserFrame(Stack);
  if (!Stack.empty())
    Now.Place = Stack[userFrame(Stack)].Line;
  // The calls on the stack of an aborted attempt never return.
  const auto Self = llvm::expectedToOptional(Program.threadOfLwp(Now.Lwp));
  if (!Self || !userFrame(Stack) || Goal != Phase::Stepping)
    return;
  tm_db_event Event{};
  if (tm_db_current_event(Program.agent(), Self->Handle, &Event) != TM_DB_OK)
    return;
  if (Event.kind & (TM_DB_ABORT | TM_DB_ROLLED_BACK) ||
      (Event.kind == TM_DB_WAIT && Self->Latest.state == TM_DB_ABORTED))
    Now.Goal = Phase::Restarting;
}

/// Runs to the goal, and then shows the thread that the user had selected.
Error Stepper::drive(int64_t Selected) {
  Expected<bool> Going = true;
  while (Going && *Going)
    Going = advance();
  if (Program.Debugger.process().Live) {
    watch(0);
    reportPassedCommit();
  }
  const State Last = std::exchange(Now, {});
  if (!Going)
    return Going.takeError();
  if (Last.Interrupted || (!Last.Moved && Last.Goal != Phase::Done))
    return Error::success();
  selectUserFrame(Program.Debugger, Selected);
  if (Selected == Last.Lwp)
    Program.Debugger.showLocation();
  return Error::success();
}

Error Stepper::step(Motion How) {
  if (Error Failure = Program.connectLive())
    return Failure;
  begin(Phase::Stepping, How, Isolate);
  return drive(Now.Lwp);
}

void Stepper::beforeOwnStep(Motion How) {
  // The last step may have been refused, and so never have stopped.
  watch(0);
  Now = {};
  if (How != Motion::ToFrame)
    begin(Phase::Stepping, How, Isolate);
  else if (!failed(Program.runningThread({}).takeError()))
    begin(Phase::Returning, Motion::Next, Isolate);
  else
    return;
  Now.Own = true;
  Now.MidLine = false;
  watchForPhase();
}

Expected<bool> Stepper::afterOwnStep(bool Undisturbed) {
  if (!std::exchange(Now.Own, false))
    return false;
  Now.Interrupted |= !Undisturbed;
  if (Now.Goal == Phase::Returning)
    Now.Goal = Phase::Stepping;
  const bool TakesOver =
      !Now.Interrupted && (Now.Event || userFrame(Program.Debugger.frames()));
  // An ordinary step ends where the debugger says.
  Now.Interrupted = !TakesOver;
  if (Error Failure = drive(Now.Lwp))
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
  Now.Followed = Latest.lwp == Selected;
  if (Latest.state == TM_DB_COMMITTED)
    leaveBlock();
  return drive(Selected);
}

Error Stepper::finish(ThreadChoice Number) {
  return runAlone(Number, Phase::Finishing);
}

Error Stepper::rollBack(ThreadChoice Number) {
  return runAlone(Number, Phase::RollingBack);
}

} // namespace tmdb
