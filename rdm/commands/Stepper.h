// Stepping that stays in the user's code: `tx step`, `tx next`, `tx finish` and
// `tx abort/now`, and the debugger's own ("native") steps.
//
// A native step would go astray at a block. The block's body is another
// function, which the runtime calls, and an abort jumps back to the block's
// start. So the stepper makes each of the user's steps out of several moves
// (see Host.h), while a monitor reports the thread's events. An event such as
// entering a block, a rollback or a wait interrupts the move. The stepper then
// changes its Phase and chooses the next move, until the thread is on a new
// line of the user's code.
//
// `drive` is that loop. `wants` picks the events that interrupt a move,
// `handle` acts on them, and `nextMove` chooses the move.
#ifndef TMDB_RDM_COMMANDS_STEPPER_H
#define TMDB_RDM_COMMANDS_STEPPER_H

#include "rdm/commands/Target.h"

#include <chrono>

namespace tmdb {

class Stepper {
public:
  explicit Stepper(Target &Program) : Program(Program) {}

  /// How is Motion::Step or Motion::Next.
  Error step(Motion How);
  Error finish(ThreadChoice Number);
  /// Runs a thread that is bound to abort, until it has rolled back.
  Error rollBack(ThreadChoice Number);

  /// The debugger is about to make a native step. How may also be
  /// Motion::ToFrame, for its `finish`.
  void beforeNativeStep(Motion How);
  /// A native step has ended, or a move that was under way has. Returns whether
  /// the stepper has taken over, and so shows the stop itself.
  Expected<bool> afterMove(Outcome End);

  /// These two replace beforeNativeStep for a debugger whose steps can be seen
  /// only once they have begun, as lldb-dap's can. At each stop, the first
  /// notes where the selected thread would start from.
  void expectNativeStep();
  /// The selected thread has turned out to be stepping. Without a motion, no
  /// thread is.
  void adoptNativeStep(std::optional<Motion> How);

  /// Whether the target should stop for the event.
  bool wants(const tm_db_event &Event, const Thread &Source);
  /// Ends the step at the coming stop, which belongs to the user.
  void interrupt() { Now.Interrupted = true; }

  /// Whether a step runs only the selected thread; see `tx isolate`.
  bool Isolate = false;

private:
  using Clock = std::chrono::steady_clock;

  /// Where the thread is being run to.
  enum class Phase {
    Idle,
    /// To another line of the user's code.
    Stepping,
    /// From an abort to the start of the next attempt, or to the code after a
    /// cancelled block.
    Restarting,
    /// Out of a function, as the debugger's own `finish` goes.
    Returning,
    /// To the end of the transaction.
    Finishing,
    /// To the end of the rollback.
    RollingBack,
    /// After an exception that leaves the block, to its handler.
    Unwinding,
    Done
  };

  /// All that is known of the step in progress.
  struct State {
    Phase Goal = Phase::Idle;
    /// Whether lines are stepped into calls or over them.
    Motion LineMotion = Motion::Next;
    /// The thread that moves, and the one that the user has selected.
    int64_t Lwp = 0, Selected = 0;
    bool Alone = false, Interrupted = false, Moved = false;
    /// The first move is a native step, and has not ended yet.
    bool IsNative = false;
    /// The latest move has been started, and afterMove will get its outcome.
    bool UnderWay = false;
    /// The thread was in a transaction when the step began.
    bool InTransaction = false;
    /// The latest move goes to Destination.
    bool Jumping = false;
    /// When `tx finish` and `tx abort/now` give up.
    std::optional<Clock::time_point> Deadline;
    /// The transaction is over, and its block is returning.
    bool Leaving = false;
    /// For a thread other than the selected one: how many instructions it has
    /// run since its block returned, and the line that they belong to.
    unsigned Instructions = 0;
    std::string ReturnLine;
    /// The transaction that committed in the course of a step.
    std::optional<tm_db_id> Committed;
    /// The line being stepped has more to run.
    bool MidLine = true;
    /// The line of the call from which the latest move returns.
    std::string CallLine;
    /// The address just above the frame being stepped. A frame with a lower top
    /// is one of its callees.
    uint64_t FrameTop = 0;
    /// The user's code that the runtime is about to call or jump to, or 0.
    uint64_t Destination = 0;
    /// The event that interrupted the latest move, until it is handled.
    std::optional<tm_db_event> Event;
    /// The stepper's monitor, and the events that it asks for.
    std::optional<unsigned> Monitor;
    uint32_t Monitored = 0;
    /// The line at which the step began. If ignoreOtherThreads has needed it,
    /// Block is the ID of the block that starts there.
    std::string StartLine;
    uint64_t Block = 0;
    /// How many times the thread has slept in the transaction with that number.
    unsigned Sleeps = 0;
    uint64_t SleepingTransaction = 0;
  };

  void begin(Phase Goal, Motion LineMotion, bool Alone);
  Error runAlone(ThreadChoice Number, Phase Goal);
  void takeNativeStep(Motion How);
  Error drive();
  std::optional<Move> nextMove();
  std::optional<Move> nextMoveInLine();
  Move returnTo(const std::vector<Frame> &Stack, size_t Index);
  Expected<Outcome> makeMove(Move Next);
  void arrive(Outcome End);
  void giveUp();
  void handle(const tm_db_event &Event);
  void reportRollback(const tm_db_event &Event);
  void reportCommit(const tm_db_id &Id);
  void reportPassedCommit();
  void reportWait();
  void leaveBlock();
  void followException();
  void monitor(uint32_t Events);
  void monitorForPhase();
  void ignoreOtherThreads();

  Target &Program;
  State Now;
  /// The state in which each thread would begin a step, by its LWP; see
  /// expectNativeStep.
  std::map<int64_t, State> Origins;
};

} // namespace tmdb

#endif
