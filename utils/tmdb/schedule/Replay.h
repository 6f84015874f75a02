// The arguments of `tmdb replay`, and the replay of a saved schedule.
// utils/tmdb/record/ replays recordings.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_REPLAY_H
#define TMDB_UTILS_TMDB_SCHEDULE_REPLAY_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

struct ReplayRequest {
  std::string File;
  /// If given, Command replaces the saved command, and Binary only its first
  /// word. The program then runs in the current folder.
  std::vector<std::string> Command;
  std::string Binary;
  std::optional<Debugger> Under;
  std::vector<std::string> DebuggerArguments;
};

/// Returns the exit status.
llvm::Expected<int> replaySavedRun(const ReplayRequest &Asked);

} // namespace tmdb::schedule

#endif
