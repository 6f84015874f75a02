// `tmdb profile`: runs a program, and gathers what its processes count.

#include "rdm/reports/Text.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/profile/Collector.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Program.h"

using namespace llvm;
using namespace std::chrono;
using namespace tmdb::profile;

namespace tmdb {

static constexpr char DefaultOutput[] = "tmdb.profile";
static constexpr milliseconds FirstPause = 250ms, LongestPause = 2s;

/// Adds a note if a program that is linked with tmdb has left no area. Every
/// process makes its area as the runtime starts, and that names the algorithm.
/// So a profile without an algorithm has had no area.
static void noteMissingArea(Profile &Run, const Program &Subject) {
  if (Run.Algorithm || Run.IsIncomplete || !Subject.isLinkedWithTmdb())
    return;
  Run.IsIncomplete = true;
  Run.Notes.insert("The program never made a file for its counts. A sandbox "
                   "may have forbidden that, or it ended before tmdb's runtime "
                   "had started.");
}

static void printClosingLine(const Profile &Run, const Program &Subject,
                             StringRef Output) {
  if (!Run.Blocks.empty() || !Run.Locks.empty()) {
    const Block Total = Run.total();
    errs() << "tmdb: profiled " << countOf(Total.commits(), "commit") << " and "
           << countOf(Total.aborts(), "abort")
           << (Run.IsIncomplete ? ", and missed others" : "")
           << "; see `tmdb report " << (Output.starts_with("-") ? "-- " : "");
    sys::printArg(errs(), escape(Output), /*Quote=*/false);
    errs() << "`\n";
    return;
  }
  errs() << "tmdb: warning: the profile is empty";
  if (Run.IsIncomplete)
    errs() << ". " << join(Run.Notes, " ") << '\n';
  else
    errs() << ": '" << escape(Subject.path())
           << (Run.Algorithm
                   ? "' ran no transaction\n"
                   : "' is not linked with tmdb, and nothing that it loaded or "
                     "started reported to the profiler\n");
}

static Expected<int> profileRun(Program &Subject, ArrayRef<std::string> Command,
                                const OutputFile &Output,
                                StringRef OutputName) {
  Expected<std::string> Folder = Collector::makeFolder();
  if (!Folder)
    return Folder.takeError();
  Collector Areas(*Folder);
  if (Error Failure = Subject.addOption("profile_folder", *Folder))
    return Failure;
  if (Error Failure = Subject.start())
    return Failure;

  // The profile is saved again and again while the program runs, so that there
  // is one even if this command is killed.
  for (milliseconds Pause = 0ms;;
       Pause = std::clamp(2 * Pause, FirstPause, LongestPause)) {
    const std::optional<Ending> Ended = Subject.waitFor(Pause);
    Profile Run = Areas.collect(Command, Ended);
    if (Ended) {
      noteMissingArea(Run, Subject);
      if (Error Failure = save(Run, Output))
        return Failure;
      printClosingLine(Run, Subject, OutputName);
      return Ended->status();
    }
    // Errors are ignored here. If one persists, the final save reports it.
    if (!Output.isStream())
      consumeError(save(Run, Output));
  }
}

Expected<int> runProfile(Arguments Given) {
  std::string OutputName = DefaultOutput;
  Expected<CommandLine> Line =
      parseProgramLine("profile", Given, {{"-o", &OutputName}});
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    outs() << "Usage: tmdb profile [-o FILE] -- PROGRAM [ARGUMENT]...\n"
              "Runs a program, and records where the transactions of all its "
              "processes lose\ntime. It needs no rebuild, though variables get "
              "better names with -g.\nThe exit status is the program's. `tmdb "
              "report FILE` shows the result.\n\n"
              "  -o FILE  Where to write the profile ("
           << DefaultOutput << ")\n";
    return 0;
  }
  Expected<Program> Subject = Program::find(Line->Operands);
  if (!Subject)
    return Subject.takeError();
  Expected<OutputFile> Output = Subject->prepareOutput("profile", OutputName);
  if (!Output)
    return Output.takeError();
  return profileRun(*Subject, Line->Operands, *Output, OutputName);
}

} // namespace tmdb
