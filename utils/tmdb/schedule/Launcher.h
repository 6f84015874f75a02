// Runs a program under the runtime's scheduler, once for each plan.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_LAUNCHER_H
#define TMDB_UTILS_TMDB_SCHEDULE_LAUNCHER_H

#include "utils/common/Program.h"
#include "utils/tmdb/schedule/Plan.h"

#include <atomic>
#include <chrono>

namespace tmdb::schedule {

enum class Streams {
  /// The program has this process's streams and terminal.
  Shown,
  /// The program's output is kept. Its input is empty unless that is a file.
  Captured,
};

enum class Debugger { Gdb, Lldb };

struct Run {
  Ending Ended = {};
  /// In both cases we killed the program, so Ended says nothing about it.
  bool TimedOut = false, WasInterrupted = false;
  Result Got;
  /// The end of what the program wrote to both streams, if they were captured.
  std::string Output;
};

/// The program's folder and the file on its standard input. An empty one stands
/// for this process's own.
struct Surroundings {
  std::string Folder, InputFile;
};

class ForkServer;

/// Owns a schedule area, and runs the program with it. Several launchers may
/// run at once, each on its own thread, but create them all before starting the
/// threads. Neither the area nor the program outlasts this process, even if it
/// is killed.
class Launcher {
public:
  /// From now on SIGINT, SIGQUIT, SIGTERM and SIGHUP end every run, and no
  /// longer end this process.
  static llvm::Expected<std::unique_ptr<Launcher>>
  create(Program Subject, Surroundings Around = {});
  ~Launcher();

  /// The signal that asked this process to stop, or 0.
  static int interruption();

  /// A timeout of zero is none, and the timeout of a shown run lapses once its
  /// order has happened. Each run reads an input file from the same position.
  /// It is an error if no runtime followed the plan, or the verdict is
  /// Unsupported.
  llvm::Expected<Run> run(const Plan &Wanted, Streams Mode,
                          std::chrono::milliseconds Timeout);

  /// Replaces this process with a debugger, in which each `run` follows the
  /// plan. The debugger has tmdb's commands, and a breakpoint on
  /// __tmdb_schedule_stop. Returns only on failure.
  llvm::Expected<int> debug(Plan Wanted, Debugger Which,
                            llvm::ArrayRef<std::string> DebuggerArguments);

private:
  Launcher(Program Subject, Surroundings Around);

  llvm::Error makeArea();
  llvm::Error startCleaner();
  llvm::Expected<int> openInput(Streams Mode) const;
  llvm::Expected<Run> runAfresh(const Plan &Wanted, Streams Mode,
                                std::chrono::milliseconds Timeout);
  llvm::Expected<Run> runByFork(const Plan &Wanted,
                                std::chrono::milliseconds Timeout);
  llvm::Error explainNoStart(const Run &Done) const;

  Program Subject;
  const Surroundings Around;
  std::string AreaPath;
  int Area = -1;
  /// Where standard input stood at first, if it is a file.
  off_t InputStart = -1;
  /// A process that waits for this pipe to close, as it does when this process
  /// ends in any way. It then kills the run and removes the area.
  int Cleaner = 0, CleanerPipe = -1;
  /// The process group of a captured run, or 0. The cleaner shares this memory.
  std::atomic<int> *Group = nullptr;
  /// Whether runs may come from a fork server. They cannot if the command is a
  /// script, which must run from its start each time.
  bool MayFork;
  std::unique_ptr<ForkServer> Server;
};

} // namespace tmdb::schedule

#endif
