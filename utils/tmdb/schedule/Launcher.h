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
  /// Its output is kept. Its input is empty unless that is a file.
  Captured,
};

enum class Debugger { Gdb, Lldb };

struct Run {
  Ending Ended = {};
  /// It was killed, so Ended says nothing about the program.
  bool TimedOut = false, WasInterrupted = false;
  Result Got;
  /// The end of what it wrote to both streams, if captured.
  std::string Output;
};

/// Where a program runs. Empty stands for this process's own.
struct Surroundings {
  std::string Folder, InputFile;
};

class ForkServer;

/// Several may run at once, each on its own thread. Create them beforehand.
/// Neither the area nor a process outlasts this process, however that ends.
class Launcher {
public:
  /// From now on SIGINT, SIGQUIT, SIGTERM and SIGHUP do not end this process,
  /// but every run.
  static llvm::Expected<std::unique_ptr<Launcher>>
  create(Program Subject, Surroundings Around = {});
  ~Launcher();

  /// The signal that asked this process to stop, or 0.
  static int interruption();

  /// A timeout of zero is none, and a shown run has none once its order has
  /// happened. Input from a file starts afresh. It is an error
  /// if no runtime took up the plan, or the verdict is Unsupported.
  llvm::Expected<Run> run(const Plan &Wanted, Streams Mode,
                          std::chrono::milliseconds Timeout);

  /// Becomes a debugger, with tmdb's commands and a breakpoint on
  /// __tmdb_schedule_stop, in which each `run` follows the plan. Returns only
  /// on failure.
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
  /// A process that tidies up once this pipe closes.
  int Cleaner = 0, CleanerPipe = -1;
  /// The process group of a captured run. The guardian shares this memory.
  std::atomic<int> *Group = nullptr;
  /// A script must run from its start each time.
  bool MayFork;
  std::unique_ptr<ForkServer> Server;
};

} // namespace tmdb::schedule

#endif
