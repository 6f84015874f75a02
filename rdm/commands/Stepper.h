// Stepping that stays in the user's code. The debugger's own steps do the work;
// events of the runtime interrupt them wherever they would go astray.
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

  /// The debugger is about to make a step by itself, which may also be
  /// Motion::ToFrame.
  void beforeNativeStep(Motion How);
  /// That step has ended, or a move that was under way. Returns whether the
  /// stepper has taken over.
  Expected<bool> afterMove(Outcome End);

  /// For a debugger whose steps can be seen only once they have begun. At a
  /// stop, this notes where the selected thread would start from.
  void expectNativeStep();
  /// Stands in for beforeNativeStep then. Without a motion, nobody steps.
  void adoptNativeStep(std::optional<Motion> How);

  /// Whether the target should stop for the event.
  bool wants(const tm_db_event &Event, const Thread &Source);
  /// Ends the step at the coming stop, which belongs to the user.
  void interrupt() { Now.Interrupted = true; }

  bool Isolate = false;

private:
  using Clock = std::chrono::steady_clock;

  enum class Phase {
    Idle,
    /// To another line of the user's code.
    Stepping,
    /// From an abort, to where the thread goes on.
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

  struct State {
    Phase Goal = Phase::Idle;
    Motion LineMotion = Motion::Next;
    /// The thread that moves, and the one that the user has selected.
    int64_t Lwp = 0, Selected = 0;
    bool Alone = false, Interrupted = false, Moved = false;
    /// The debugger is making the first move by itself.
    bool IsNative = false;
    bool UnderWay = false;
    /// The thread was in one when the step began.
    bool InTransaction = false;
    /// The latest move goes to Destination.
    bool Jumping = false;
    /// When `tx finish` and `tx abort/now` give up.
    std::optional<Clock::time_point> Deadline;
    /// The transaction is over, and its block is returning.
    bool Leaving = false;
    /// How far another thread has gone since its block returned.
    unsigned Instructions = 0;
    std::string ReturnLine;
    /// The transaction that committed in the course of a step.
    std::optional<tm_db_id> Committed;
    /// The line being stepped has more to run.
    bool MidLine = true;
    /// The line of the call from which the latest move returns.
    std::string CallLine;
    /// The top of the frame being stepped. Frames below it are callees.
    uint64_t FrameTop = 0;
    /// Where the runtime is about to jump.
    uint64_t Destination = 0;
    std::optional<tm_db_event> Event;
    std::optional<unsigned> Monitor;
    uint32_t Monitored = 0;
    /// The line being stepped and, once it matters, the block that starts
    /// there.
    std::string StartLine;
    uint64_t Block = 0;
    /// How many times one transaction has slept.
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
  /// By kernel ID, for expectNativeStep.
  std::map<int64_t, State> Origins;
};

} // namespace tmdb

#endif
