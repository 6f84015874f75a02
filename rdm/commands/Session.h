// The `tx` and `locks` commands, written once for both gdb and lldb. They form
// libtmdb_commands.so, which each debugger's Python scripts (the "glue", in
// rdm/gdb/ and rdm/lldb/) load through tmdb_host.py.
//
// Calls go both ways, as JSON. The glue calls Interface.cpp when the user types
// a command, when the program reaches the runtime's event hook, and when it
// stops. The library calls back through Host.h for whatever only a debugger can
// do, such as evaluating an expression or resuming a thread. It learns about
// transactions from libtm_db, through Target.h, and prints its tables with
// rdm/reports/.
//
// Commands.cpp has the table of commands. A Session holds all that lasts from
// one command to the next, with a member for each group of commands. It offers
// each event of the runtime to the watchpoints, the catchpoints and the
// stepper, and the program stops if any of them wants that. `tx print` keeps no
// state; see Printing.h and Overlay.h.
//
// docs/internals/debugger.md has the finer points of the commands' behaviour.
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

  /// Connects to the target, and brings its catchpoints and watchpoints up to
  /// date. Returns false, and does not update them, if it is not a live process
  /// with a runtime, or if a replay is going back.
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
  /// The runtime has just started, and has called the hook without an event.
  void onStart();
  /// Keeps the message for `announce`, and ends any step at the coming stop.
  void stopWith(const std::string &Message, int64_t Lwp, bool IsRetry);

  /// What to print at the coming stop, and the thread that it is about.
  std::string Announcement;
  int64_t AnnouncedLwp = 0;
  bool AnnouncedRetry = false;
};

} // namespace tmdb

#endif
