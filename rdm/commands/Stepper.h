// Stepping that stays in the user's code. The debugger's own steps do the work;
// events of the runtime interrupt them wherever they would go astray.
#ifndef TMDB_RDM_COMMANDS_STEPPER_H
#define TMDB_RDM_COMMANDS_STEPPER_H

#include "rdm/commands/Target.h"

namespace tmdb {

class Stepper {
public:
  explicit Stepper(Target &Program) : Program(Program) {}

  /// How is Motion::Step or Motion::Next.
  Error step(Motion How);
  Error finish(ThreadChoice Number);
  /// Runs a thread that is bound to abort, until it has rolled back.
  Error rollBack(ThreadChoice Number);

  /// These two go around a step that the debugger makes by itself, which may
  /// also be Motion::ToFrame. The second returns whether it took over.
  void beforeOwnStep(Motion How);
  Expected<bool> afterOwnStep(bool Undisturbed);

  /// Whether the target should stop for the event.
  bool wants(const tm_db_event &Event, const Thread &Source);
  /// Ends the step at the coming stop, which belongs to the user.
  void interrupt() { Now.Interrupted = true; }

  bool Isolate = false;

private:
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
    Motion Line = Motion::Next;
    int64_t Lwp = 0;
    bool Alone = false, Interrupted = false, Moved = false;
    /// The debugger is making the first move by itself.
    bool Own = false;
    /// The transaction is over, and its block is returning.
    bool Leaving = false, PastBrace = false;
    /// The thread is the one that the user has selected.
    bool Followed = true;
    /// The transaction that committed in the course of a step.
    std::optional<tm_db_id> Committed;
    /// The line being stepped has more to run.
    bool MidLine = true;
    /// The top of the frame being stepped. Frames below it are callees.
    uint64_t Floor = 0;
    /// Where the runtime is about to jump.
    uint64_t Destination = 0;
    std::optional<tm_db_event> Event;
    std::optional<unsigned> Monitor;
    uint32_t Watched = 0;
    /// The line being stepped and, once it matters, the block that starts
    /// there.
    std::string Place;
    uint64_t Block = 0;
    /// How many times one transaction has slept.
    unsigned Sleeps = 0;
    uint64_t Sleeper = 0;
  };

  void begin(Phase Goal, Motion Line, bool Alone);
  Error runAlone(ThreadChoice Number, Phase Goal);
  Error drive(int64_t Selected);
  Expected<bool> advance();
  Expected<bool> move(Motion How, uint64_t Goal = 0);
  void handle(const tm_db_event &Event);
  void reportRollback(const tm_db_event &Event);
  void reportCommit(const tm_db_id &Id);
  void reportPassedCommit();
  void reportWait();
  void leaveBlock();
  void followException();
  void watch(uint32_t Events);
  void watchForPhase();
  void ignoreOtherThreads();

  Target &Program;
  State Now;
};

} // namespace tmdb

#endif
