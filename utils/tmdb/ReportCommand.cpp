// `tmdb report`: reads a profile, and writes it in the form that is asked for.

#include "rdm/reports/ProgramFile.h"
#include "utils/common/CommandLine.h"
#include "utils/common/OutputFile.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/profile/Format.h"
#include "utils/tmdb/profile/Html.h"
#include "utils/tmdb/profile/Reports.h"
#include "utils/tmdb/record/File.h"
#include "utils/tmdb/record/Replay.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/JSON.h"

using namespace llvm;
using namespace tmdb::profile;

namespace tmdb {

static void printHelp() {
  outs() << "Usage: tmdb report FILE [--json | --trace | --html] [-o OUTPUT]\n"
            "Ranks what cost time in a profile from `tmdb profile`, and says "
            "what to change.\nA recording from `tmdb record` is replayed "
            "silently, and the times are the replay's.\n\n"
            "  --json     Print the profile and its findings as JSON\n"
            "  --trace    Print a timeline in the trace-event format, for "
            "Perfetto\n"
            "  --html     Print a page that needs no network\n"
            "  -o OUTPUT  Write to this file instead of standard output\n";
}

static Expected<Profile> load(const std::string &Path) {
  if (record::isRecording(Path))
    return record::profileRecording(Path);
  auto File = readRegularFile(Path, /*Copy=*/true);
  Expected<Profile> Run =
      File ? readProfile((*File)->getBuffer()) : File.takeError();
  if (!Run)
    return createFileError(Path, Run.takeError());
  return Run;
}

static void warnOfChangedBinaries(const Profile &Run) {
  for (const profile::Module &Each : Run.Modules) {
    const std::optional<std::string> Now = identityOf(unescapePath(Each.Path));
    if (Now != Each.Identity)
      errs() << "tmdb: warning: '" << Each.Path << "' has been "
             << (Now ? "rebuilt" : "removed")
             << " since it was profiled; the report describes it as it was\n";
  }
}

Expected<int> runReport(Arguments Given) {
  bool Json = false, Perfetto = false, Html = false;
  std::string OutputName;
  Expected<CommandLine> Line = parseCommandLine("report", Given,
                                                {{"--json", &Json},
                                                 {"--trace", &Perfetto},
                                                 {"--html", &Html},
                                                 {"-o", &OutputName}});
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    printHelp();
    return 0;
  }
  if (Line->Operands.size() != 1)
    return usageError("report", "name one profile");
  if (Json + Perfetto + Html > 1)
    return usageError("report", "choose one of --json, --trace and --html");
  const std::string &Path = Line->Operands.front();
  if (sys::fs::equivalent(Path, OutputName))
    return usageError("report", "-o names the profile itself");
  Expected<Profile> Run = load(Path);
  if (!Run)
    return Run.takeError();
  warnOfChangedBinaries(*Run);

  std::string Text;
  raw_string_ostream Out(Text);
  if (Json)
    writeJsonReport(Out, *Run);
  else if (Perfetto)
    writePerfettoTimeline(Out, *Run);
  else if (Html)
    writeHtml(Out, reportAsJson(*Run));
  else
    writeSummary(Out, *Run);

  if (Error Failure = writeOutput(OutputName, Text))
    return Failure;
  return 0;
}

} // namespace tmdb
