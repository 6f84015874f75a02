// What several subcommands share.

#include "utils/tmunit/Subcommands.h"

#include "utils/common/OutputFile.h"
#include "utils/tmunit/language/Parse.h"

#include "llvm/Support/FileSystem.h"

using namespace llvm;

namespace tmunit {

std::string adapterFolder() {
  return tmdb::installationFolder() + "/lib/tmunit";
}

Expected<Spec> loadSpec(StringRef Path, ArrayRef<std::string> Overrides) {
  Expected<Spec> Source = readSpec(Path, Overrides);
  if (Source)
    for (const std::string &Warning : Source->Warnings)
      errs() << Warning << '\n';
  return Source;
}

Expected<int>
runConverter(Converter Command, tmdb::Arguments Given,
             function_ref<Expected<std::string>(const std::string &)> Convert) {
  std::string Output;
  Command.Options.push_back({"-o", &Output});
  Expected<tmdb::CommandLine> Line =
      tmdb::parseCommandLine(Command.Subcommand, Given, Command.Options);
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    outs() << Command.Help;
    return 0;
  }
  if (Line->Operands.size() != 1)
    return tmdb::usageError(Command.Subcommand,
                            "name one " + Command.InputKind);
  const std::string &Input = Line->Operands.front();
  if (sys::fs::equivalent(Input, Output))
    return tmdb::usageError(Command.Subcommand,
                            "-o would overwrite the " + Command.InputKind);

  // The conversion may take long, so a bad -o is reported before it starts.
  std::optional<tmdb::OutputFile> File;
  if (!Output.empty() && Output != "-")
    if (Error Failure = tmdb::OutputFile::prepare(Output).moveInto(File))
      return Failure;
  Expected<std::string> Text = Convert(Input);
  if (!Text)
    return Text.takeError();
  if (!File)
    outs() << *Text;
  else if (Error Failure = File->write(*Text))
    return Failure;
  return 0;
}

} // namespace tmunit
