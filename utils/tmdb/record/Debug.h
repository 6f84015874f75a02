// Replays a recording under gdb or lldb.
#ifndef TMDB_UTILS_TMDB_RECORD_DEBUG_H
#define TMDB_UTILS_TMDB_RECORD_DEBUG_H

#include "utils/tmdb/record/Replayer.h"
#include "utils/tmdb/schedule/Replay.h"

namespace tmdb::record {

/// Replaces this process with the debugger, which starts the program at once if
/// the replay area names a stop. Returns only on failure.
llvm::Expected<int> debug(Replayer &Run, const schedule::ReplayRequest &Asked);

/// Starts the program as described in the file that `debug` wrote. A debugger
/// cannot do that itself, since it would neither confine the program nor keep
/// its environment. Without an IdPath, this process becomes the program. With
/// one, the program is a child that waits for the debugger to attach, and its
/// process ID goes to that file.
llvm::Expected<int> launchForDebugger(llvm::StringRef LaunchPath,
                                      llvm::StringRef IdPath);

} // namespace tmdb::record

#endif
