// All that the commands keep for one debugger.
#ifndef TMDB_RDM_COMMANDS_SESSION_H
#define TMDB_RDM_COMMANDS_SESSION_H

#include "rdm/commands/Catchpoints.h"
#include "rdm/commands/HistoryWatches.h"
#include "rdm/commands/Interleave.h"
#include "rdm/commands/Replay.h"
#include "rdm/commands/Stepper.h"
#include "rdm/commands/Watchpoints.h"

namespace tmdb {

class Session {
public:
  Session(Host::Channel Ask, const tm_db_process &Memory)
      : Debugger(Ask), Program(Debugger, Memory) {}

  /// Connects if the target allows, and says whether it is a live process.
  bool attach();
  /// A thread has hit the breakpoint on the event hook. Returns whether the
  /// target should stop.
  bool onHook(int64_t Lwp);
  /// A thread has stored to memory that Host::watchStores was given. Returns
  /// whether the target should stop.
  bool onStore(int64_t Lwp, uint64_t Address);
  /// The target has stopped for the user.
  void onStop();
  /// Tells the user of the events that stopped the target, if any did.
  void announce();

  Host Debugger;
  Target Program;
  Catchpoints Catches{Program};
  Watchpoints Watches{Program};
  Stepper Steps{Program};
  HistoryWatches History{Program};
  ForcedOrder Order{Debugger};
  ReplayStops Replay{Program, History};
  /// Whether the debugger's own printing shows the transactional view.
  bool ShowView = true;

private:
  void onStart();
  void stopWith(const std::string &Message, int64_t Lwp, bool IsRetry);

  std::string Announcement;
  int64_t AnnouncedLwp = 0;
  bool AnnouncedRetry = false;
};

} // namespace tmdb

#endif
