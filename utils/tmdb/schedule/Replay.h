// What `tmdb replay` is asked for, and the kinds of file that it repeats.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_REPLAY_H
#define TMDB_UTILS_TMDB_SCHEDULE_REPLAY_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

struct ReplayRequest {
  std::string File;
  /// If given, these take the place of the file's command, or only of its first
  /// word, and run in the current folder.
  std::vector<std::string> Command;
  std::string Binary;
  std::optional<Debugger> Under;
  std::vector<std::string> DebuggerArguments;
};

/// Returns the exit status.
llvm::Expected<int> replaySavedRun(const ReplayRequest &Asked);

} // namespace tmdb::schedule

#endif
