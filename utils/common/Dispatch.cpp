// Chooses a subcommand, and reports its failure.

#include "utils/common/Dispatch.h"

#include "rdm/reports/Text.h"
#include "utils/common/SourceText.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"

using namespace llvm;
using namespace tmdb;

std::string tmdb::installationFolder() {
  const std::string Self = sys::fs::getMainExecutable(ToolName, nullptr);
  return sys::path::parent_path(sys::path::parent_path(Self)).str();
}

static void printHelp(ArrayRef<Subcommand> Subcommands, raw_ostream &Out) {
  Out << "Usage: " << ToolName << " COMMAND [ARGUMENT]...\n"
      << "       " << ToolName << " --help | --version\n\n";
  Table Rows({"Commands:", ""});
  for (const Subcommand &Each : Subcommands)
    Rows.add({("  " + Each.Name + " " + Each.Usage).str(), Each.Summary.str()});
  Rows.print(Out);
  Out << "\n`" << ToolName
      << " COMMAND --help` describes a command's arguments.\n";
}

static int printVersion() {
  outs() << ToolName << " " TMDB_VERSION "\n";
  return 0;
}

static Expected<int> run(const Subcommand &Which, Arguments Given) {
  const StringRef First = Given.empty() ? "" : Given.front();
  if (First == "--version")
    return printVersion();
  if (!Which.PassesArgumentsOn || (First != "--help" && First != "-h"))
    return Which.Run(Given);
  outs() << "Usage: " << ToolName << ' ' << Which.Name << ' ' << Which.Usage
         << '\n'
         << Which.Summary << ".\nThe arguments are passed on; `" << Which.Name
         << " --help` lists them.\n";
  return 0;
}

static Expected<int> run(ArrayRef<Subcommand> Subcommands, Arguments Given) {
  if (Given.empty()) {
    printHelp(Subcommands, errs());
    return BadUsageOrInput;
  }
  const StringRef Name = Given.front();
  if (Name == "--help" || Name == "-h") {
    printHelp(Subcommands, outs());
    return 0;
  }
  if (Name == "--version")
    return printVersion();
  for (const Subcommand &Each : Subcommands)
    if (Each.Name == Name)
      return run(Each, Given.drop_front());
  return createStringError("unknown command '" + Name + "'; `" + ToolName +
                           " --help` lists them");
}

static Error flushOutput() {
  outs().flush();
  const std::error_code Failure = outs().error();
  outs().clear_error();
  return Failure ? createStringError("cannot write the output: " +
                                     Failure.message())
                 : Error::success();
}

int tmdb::dispatch(ArrayRef<Subcommand> Subcommands, Arguments Given) {
  int Status = 0;
  Error Failure = run(Subcommands, Given).moveInto(Status);
  if (!Failure)
    Failure = flushOutput();
  if (!Failure)
    return Status;
  if (Failure.isA<TextError>())
    errs() << toString(std::move(Failure)) << '\n';
  else
    errs() << ToolName << ": error: " << escape(toString(std::move(Failure)))
           << '\n';
  return BadUsageOrInput;
}
