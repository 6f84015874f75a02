// Starts a process in the way that makes its runs alike, and sees it end.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_CHILD_H
#define TMDB_UTILS_TMDB_SCHEDULE_CHILD_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

/// Makes the signals that ask this process to stop end each awaitChild instead.
void catchInterruptions();
/// The latest of them, or 0.
int caughtSignal();

/// Keeps the calling process to the CPU that it is on, since a hand-over across
/// cores costs ten times more, and fixes its addresses from its next exec.
void makeProcessRepeatable();

/// As pipe does, for what a captured run writes.
llvm::Error openOutputPipe(int (&Ends)[2]);

struct ChildSetup {
  const Program &Subject;
  const std::string &Folder;
  /// Descriptors, or -1 for this process's. With an Output, which takes both
  /// streams, the child leads a process group and dumps no core.
  int Input, Output;
  /// Another descriptor that it inherits, or -1.
  int Kept = -1;
};

/// The child is killed if the calling thread ends.
llvm::Expected<int> startChild(const ChildSetup &Setup);

/// Something that a run is awaited by.
struct RunWatch {
  /// The pipe with the program's output, or -1.
  int Output;
  /// Readable when HasEnded may have come true, or -1.
  int News;
  llvm::function_ref<bool()> HasEnded;
};
/// Keeps the output until the run ends, times out or is interrupted.
void awaitEnd(const RunWatch &What, std::chrono::milliseconds Timeout,
              llvm::function_ref<bool()> MayRunOn, Run &Done);
/// Once the writers have been killed.
void keepLastOutput(int Output, Run &Done);

/// Fills in all but the result. Output is the pipe to read, or -1. If
/// MayRunOn holds when time is up, the timeout is lifted.
void awaitChild(int Child, int Output, std::chrono::milliseconds Timeout,
                llvm::function_ref<bool()> MayRunOn, Run &Done);

} // namespace tmdb::schedule

#endif
