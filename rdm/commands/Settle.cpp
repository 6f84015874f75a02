// Steps a thread alone, by instructions, until libtm_db can answer for it.
#include "rdm/commands/Settle.h"

#include "rdm/commands/Frames.h"

namespace tmdb {

static constexpr unsigned InstructionLimit = 20000;

/// Whether the thread's state, its write set or the logical value of its first
/// write is not available now.
static bool isAmbiguous(tm_db_agent *Agent, const Thread &Which) {
  if (Which.Latest.state == TM_DB_UNDECIDED)
    return true;
  if (!Which.Latest.running)
    return false;
  tm_db_address Written = 0;
  tm_db_status Status = tm_db_accesses(
      Agent, Which.Handle, TM_DB_WRITE,
      [](void *Context, const tm_db_access *Access) {
        *static_cast<tm_db_address *>(Context) = Access->word;
        return false;
      },
      &Written);
  uint64_t Value = 0;
  if (Written)
    Status =
        tm_db_read(Agent, TM_DB_LOGICAL, 0, Written, &Value, sizeof(Value));
  return Status == TM_DB_NOT_AVAILABLE_NOW;
}

static Error settleThread(Target &Program, uint32_t Number, bool &Moved) {
  Host &Debugger = Program.Debugger;
  for (unsigned Count = 0; Count < InstructionLimit; ++Count) {
    Expected<Thread> Which = Program.thread(Number);
    if (!Which)
      return Which.takeError();
    if (!isAmbiguous(Program.agent(), *Which)) {
      if (Count)
        Debugger.print("Thread " + Twine(Number) + " is at a safe point.\n");
      return Error::success();
    }
    // A block that runs without barriers has no safe point before its end.
    if (Which->Latest.serial && Which->Latest.state == TM_DB_ACTIVE)
      break;
    Moved = true;
    Debugger.select(Which->Latest.lwp);
    Expected<Outcome> End = Debugger.resume({Motion::Instruction, true});
    if (!End)
      return End.takeError();
    if (*End != Outcome::Arrived)
      return failure("thread " + Twine(Number) + " stopped before it settled");
  }
  return failure("thread " + Twine(Number) +
                 " has no safe point nearby; use `tx finish " + Twine(Number) +
                 "`");
}

Error settle(Target &Program, ThreadChoice Number) {
  if (Error Failure = Program.connectLive())
    return Failure;
  std::vector<uint32_t> Numbers;
  if (Number)
    Numbers.push_back(*Number);
  else if (Error Failure = Program.threadNumbers().moveInto(Numbers))
    return Failure;

  const int64_t Selected = Program.Debugger.process().SelectedLwp;
  bool Moved = false;
  for (const uint32_t Each : Numbers)
    if (Error Failure = settleThread(Program, Each, Moved))
      return Failure;
  if (Moved)
    selectUserFrame(Program.Debugger, Selected);
  else
    Program.Debugger.print("Nothing is ambiguous.\n");
  return Error::success();
}

} // namespace tmdb
