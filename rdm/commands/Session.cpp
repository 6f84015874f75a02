// Routes the runtime's events to the watchpoints, the catchpoints and the
// stepper.
#include "rdm/commands/Session.h"

#include "rdm/commands/Frames.h"

namespace tmdb {

bool Session::attach() {
  if (Replay.isGoingBack() || failed(Program.connectLive()))
    return false;
  Catches.synchronize();
  Catches.resolvePending();
  Watches.synchronize();
  return true;
}

void Session::onStart() {
  // After an exec the process has its old ID but none of our monitors, so the
  // connection is made afresh.
  Program.disconnect();
  if (Error Failure = Program.connectLive())
    return Debugger.print("tmdb: " + toString(std::move(Failure)) + "\n");
  if (!Replay.isGoingBack())
    Catches.synchronize();
  History.restore();
}

bool Session::onHook(int64_t Lwp) {
  tm_db_thread Handle = 0;
  if (failed(Program.connectLive()) ||
      tm_db_thread_of_lwp(Program.agent(), Lwp, &Handle) == TM_DB_NOT_FOUND) {
    onStart();
    return false;
  }
  if (Replay.isGoingBack())
    return false;
  Catches.synchronize();
  const auto Source = llvm::expectedToOptional(Program.threadOfLwp(Lwp));
  tm_db_event Event{};
  if (!Source ||
      tm_db_current_event(Program.agent(), Source->Handle, &Event) != TM_DB_OK)
    return false;

  std::string Message = Watches.onEvent(Event, *Source);
  Message += Catches.explain(Event, *Source);
  Catches.resolvePending();
  if (Message.empty())
    return Steps.wants(Event, *Source);
  stopWith(Message, Lwp, Event.kind == TM_DB_BEGIN_RETRY);
  return true;
}

bool Session::onStore(int64_t Lwp, uint64_t Address) {
  const std::string Message = Watches.onStore(Lwp, Address);
  if (!Message.empty())
    stopWith(Message, Lwp, false);
  return !Message.empty();
}

void Session::stopWith(const std::string &Message, int64_t Lwp, bool IsRetry) {
  Announcement += Message;
  AnnouncedLwp = Lwp;
  AnnouncedRetry = IsRetry;
  Steps.interrupt();
}

void Session::onStop() {
  // These changes came after the one that stopped the process.
  const std::string Since = Watches.onStop();
  if (Announcement.empty())
    Debugger.print(Since);
  else
    Announcement += Since;
  attach();
  announce();
}

void Session::announce() {
  if (Announcement.empty())
    return;
  Announcement += Watches.describeOverwrites(AnnouncedLwp);
  Debugger.print(std::exchange(Announcement, {}));
  // The stack of a retry still has the calls of the aborted attempt.
  if (AnnouncedRetry)
    selectTransactionFrame(Debugger, AnnouncedLwp);
  else
    selectUserFrame(Debugger, AnnouncedLwp);
  Debugger.showLocation();
}

} // namespace tmdb
