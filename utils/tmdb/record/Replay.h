// What `tmdb replay` and `tmdb report` do with a recording.
#ifndef TMDB_UTILS_TMDB_RECORD_REPLAY_H
#define TMDB_UTILS_TMDB_RECORD_REPLAY_H

#include "utils/tmdb/profile/Profile.h"
#include "utils/tmdb/schedule/Replay.h"

namespace tmdb::record {

/// The options that only a recording has.
struct ReplayOptions {
  bool Lists = false, DoesNotRun = false, IsQuiet = false;
  bool AllowsChanges = false;
  std::string Aborts, ProfileName, To, ToAbort;

  bool operator==(const ReplayOptions &) const = default;
};

/// Returns the exit status.
llvm::Expected<int> replayRecording(const schedule::ReplayRequest &Asked,
                                    const ReplayOptions &Options);

/// Does the search that the debugger's replay area asks for, in a silent replay
/// of its own, and leaves the answer there. The debugged process stays where it
/// is.
llvm::Expected<int> searchForDebugger();

/// Replays without showing the output.
llvm::Expected<profile::Profile> profileRecording(const std::string &Path);

} // namespace tmdb::record

#endif
