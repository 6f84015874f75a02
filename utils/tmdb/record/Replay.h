// What `tmdb replay` and `tmdb report` do with a recording.
//
// This folder is the command's side of record and replay, and rt/tools/record/
// is the runtime's. The two share a temporary file, the area, which
// tmdb/areas/RecordingArea.h describes.
//
// To record, RecordCommand.cpp starts the program (Launch.h), and drains its
// threads' events from the area into the recording's file (File.h).
//
// To replay, Replayer.h reads that file, and unpacks it into a new area
// (Layout.h). It starts the program with the same addresses (Launch.h and
// Relocation.h), but unable to change anything (Confinement.h), and then judges
// whether the run was the same. Lists.h prints the attempts and the aborts, and
// Debug.h hands the replay to a debugger instead.
//
// docs/internals/record.md describes the whole.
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

/// Does the search for a write that the debugger's replay area asks for, and
/// leaves the answer there. It uses a silent replay of its own, so the debugged
/// process stays where it is.
llvm::Expected<int> searchForDebugger();

/// Replays the recording under the profiler, without showing its output.
llvm::Expected<profile::Profile> profileRecording(const std::string &Path);

} // namespace tmdb::record

#endif
