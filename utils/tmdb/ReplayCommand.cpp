// `tmdb replay`: reads the command line, and hands the file to its replayer.

#include "utils/common/SourceText.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/record/Debug.h"
#include "utils/tmdb/record/Replay.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/raw_ostream.h"

using namespace llvm;
using namespace tmdb::schedule;

namespace tmdb {

static constexpr char Help[] =
    R"(Usage: tmdb replay FILE [OPTION]... [-- PROGRAM [ARGUMENT]...]
       tmdb replay --gdb|--lldb FILE [OPTION]... [-- DEBUGGER-ARGUMENT...]
Repeats a run that `tmdb record` or `tmdb explore` saved. The exit status is the
program's, or 2 if the run departs from the file.

  --gdb, --lldb    Start that debugger, in which each `run` repeats it

A recording is followed by the cause of each abort, on standard error.
  --aborts COUNT   How many to explain: a number (20), all or none
  --quiet          The same as --aborts none, which is quicker
  --list           Then list the physical transactions that were replayed
  --no-run         Only check the file; with --list, list what it holds
  -o PROFILE       Save the replay's profile, for `tmdb report`
  --allow-changed  Go on even if the program or a library has changed
  --to T.L.P       In the debugger, run to the start of that transaction
  --to-abort N     In the debugger, run to that abort

A schedule runs the file's command in the file's folder, or PROGRAM in this one.
Its status is 1 for a deadlock, livelock or timeout.
  --program PATH   Run this binary with the file's arguments, in this folder
)";

/// Gives a clear error for a file that is neither a recording nor text. A pipe
/// can be read only once, so it is left to the reader of schedules.
static Error checkIsText(const std::string &Path) {
  if (!sys::fs::is_regular_file(Path))
    return Error::success();
  Expected<std::string> Bytes =
      SourceText::readBytes(Path, "a recording or a schedule");
  if (!Bytes)
    return Bytes.takeError();
  if (expectedToOptional(SourceText::decode(Path, *Bytes, "a schedule")))
    return Error::success();
  return createStringError("'" + Path +
                           "' is neither a recording nor a schedule: it lacks "
                           "a recording's first bytes, and is not text");
}

Expected<int> runReplay(Arguments Given) {
  ReplayRequest Asked;
  record::ReplayOptions Recorded;
  // Only a debugger gives these, as it starts the program of a recording.
  std::string LaunchPath, IdPath;
  // Only `tx replay last-write` gives this one.
  bool Searches = false;
  bool InGdb = false, InLldb = false;
  Expected<CommandLine> Line =
      parseCommandLine("replay", Given,
                       {{"--gdb", &InGdb},
                        {"--lldb", &InLldb},
                        {"--program", &Asked.Binary},
                        {"--aborts", &Recorded.Aborts},
                        {"--quiet", &Recorded.IsQuiet},
                        {"--list", &Recorded.Lists},
                        {"--no-run", &Recorded.DoesNotRun},
                        {"-o", &Recorded.ProfileName},
                        {"--allow-changed", &Recorded.AllowsChanges},
                        {"--to", &Recorded.To},
                        {"--to-abort", &Recorded.ToAbort},
                        {"--search", &Searches},
                        {"--become", &LaunchPath},
                        {"--hold", &IdPath}});
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    outs() << Help;
    return 0;
  }
  if (!LaunchPath.empty())
    return record::launchForDebugger(LaunchPath, IdPath);
  if (Searches)
    return record::searchForDebugger();
  if (Line->Operands.empty())
    return usageError("replay", "name a file to replay");
  if (InGdb && InLldb)
    return usageError("replay", "choose one of --gdb and --lldb");
  Asked.File = Line->Operands.front();
  if (InGdb || InLldb)
    Asked.Under = InGdb ? Debugger::Gdb : Debugger::Lldb;
  append_range(Asked.Under ? Asked.DebuggerArguments : Asked.Command,
               drop_begin(Line->Operands));
  // If an option of recordings is given for some other file, the recording's
  // reader reports that it is not one.
  if (record::isRecording(Asked.File) || Recorded != record::ReplayOptions())
    return record::replayRecording(Asked, Recorded);
  if (!Asked.Command.empty() && !Asked.Binary.empty())
    return usageError("replay", "give --program or a command, but not both");
  if (Error Failure = checkIsText(Asked.File))
    return Failure;
  return replaySavedRun(Asked);
}

} // namespace tmdb
