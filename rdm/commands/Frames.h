// Tells the user's stack frames from the runtime's.
#ifndef TMDB_RDM_COMMANDS_FRAMES_H
#define TMDB_RDM_COMMANDS_FRAMES_H

#include "rdm/commands/Host.h"

namespace tmdb {

bool isRuntime(const Frame &Which);
/// Whether the frame runs an outlined block.
bool isBlock(const Frame &Which);
/// Whether a forced order or a replay has stopped the selected thread.
bool isAtSchedulerStop(Host &Debugger);

/// The index of the innermost frame that is not the runtime's; else 0.
size_t userFrame(const std::vector<Frame> &Stack);
/// Selects the thread, and its innermost frame that is not the runtime's.
void selectUserFrame(Host &Debugger, int64_t Lwp);
/// Selects the thread, and the frame that holds its outermost block.
void selectTransactionFrame(Host &Debugger, int64_t Lwp);

/// Decides how to show each frame of a backtrace. It must be given the frames
/// from the innermost outwards.
struct BacktraceFilter {
  /// The name to show, or none to hide the frame.
  std::optional<std::string> next(const Frame &Which);

  /// Whether the last of the user's frames was an outlined block.
  bool InBlock = false;
};

} // namespace tmdb

#endif
