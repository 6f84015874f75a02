// Starts the program's process so that its runs are alike, and waits for it to
// end.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_CHILD_H
#define TMDB_UTILS_TMDB_SCHEDULE_CHILD_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

/// From now on, a signal that asks this process to stop only ends each wait for
/// a run.
void catchInterruptions();
/// The latest such signal, or 0.
int caughtSignal();

/// Keeps the calling process on its current CPU, since a switch between threads
/// on different cores costs ten times more. Also turns off address
/// randomization from the next exec on.
void makeProcessRepeatable();

/// Makes the pipe for a captured run's output. Its read end does not block.
llvm::Error openOutputPipe(int (&Ends)[2]);

struct ChildSetup {
  const Program &Subject;
  const std::string &Folder;
  /// Descriptors for the child's streams, or -1 to share this process's. Output
  /// takes both standard output and standard error. A child that has one also
  /// leads a process group, and dumps no core.
  int Input, Output;
  /// Another descriptor that the child inherits, or -1.
  int Kept = -1;
};

/// The child is killed if the calling thread ends.
llvm::Expected<int> startChild(const ChildSetup &Setup);

/// What awaitEnd watches.
struct RunWatch {
  /// The pipe with the program's output, or -1.
  int Output;
  /// A descriptor that becomes readable when HasEnded may have come true, or
  /// -1.
  int News;
  llvm::function_ref<bool()> HasEnded;
};
/// Collects the output in Done until the run ends, times out or is interrupted.
/// If MayRunOn holds when the time is up, the timeout is lifted.
void awaitEnd(const RunWatch &What, std::chrono::milliseconds Timeout,
              llvm::function_ref<bool()> MayRunOn, Run &Done);
/// Collects what is left in the pipe. Call this after killing its writers.
void keepLastOutput(int Output, Run &Done);

/// As awaitEnd, and then kills and reaps the child. Fills in all of Done but
/// its result. Output is the pipe to read, or -1.
void awaitChild(int Child, int Output, std::chrono::milliseconds Timeout,
                llvm::function_ref<bool()> MayRunOn, Run &Done);

} // namespace tmdb::schedule

#endif
