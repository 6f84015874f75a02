// Parses command lines, and words errors and warnings.

#include "utils/common/CommandLine.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

Error systemError(const Twine &Action) {
  const char *Why = strerror(errno);
  return createStringError("cannot " + Action + ": " + Why);
}

void warn(const Twine &Text) {
  errs() << ToolName << ": warning: " << escape(Text.str()) << '\n';
}

Error usageError(StringRef Subcommand, const Twine &Problem) {
  return createStringError(Problem + "; see `" + ToolName + " " + Subcommand +
                           " --help`");
}

static bool isList(const Option &Which) {
  return std::holds_alternative<std::vector<std::string> *>(Which.Target);
}

static Expected<CommandLine> parse(StringRef Subcommand, Arguments Given,
                                   ArrayRef<Option> Options,
                                   bool OperandEndsOptions) {
  CommandLine Line;
  const auto Take = [&] {
    return std::exchange(Given, Given.drop_front()).front();
  };
  while (!Given.empty()) {
    const StringRef Word = Take();
    if (Word == "--")
      break;
    if (Word == "--help" || Word == "-h")
      return CommandLine{true, {}};
    if (!Word.starts_with("-")) {
      Line.Operands.push_back(Word.str());
      if (OperandEndsOptions)
        break;
      continue;
    }
    auto [Name, Value] = Word.split('=');
    // As in -j4.
    if (Word.size() > 2 && isDigit(Word[2]) && isAlpha(Word[1]))
      Name = Word.take_front(2), Value = Word.drop_front(2);
    const Option *Found = find_if(Options, [&](const Option &Each) {
      return isList(Each) ? Word.starts_with(Each.Name) : Each.Name == Name;
    });
    if (Found == Options.end())
      return usageError(Subcommand, "unknown option '" + Word + "'");
    if (isList(*Found))
      Name = Found->Name, Value = Word.drop_front(Name.size());
    if (bool *const *Switch = std::get_if<bool *>(&Found->Target)) {
      if (Name != Word)
        return usageError(Subcommand, Name + " takes no value");
      **Switch = true;
      continue;
    }
    if (Name == Word && !Given.empty() && StringRef(Given.front()) != "--")
      Value = Take();
    if (Value.empty())
      return usageError(Subcommand, Name + " needs a value");
    if (isList(*Found))
      std::get<std::vector<std::string> *>(Found->Target)->emplace_back(Value);
    else
      *std::get<std::string *>(Found->Target) = Value;
  }
  Line.Operands.insert(Line.Operands.end(), Given.begin(), Given.end());
  return Line;
}

Expected<CommandLine> parseCommandLine(StringRef Subcommand, Arguments Given,
                                       ArrayRef<Option> Options) {
  return parse(Subcommand, Given, Options, /*OperandEndsOptions=*/false);
}

Expected<CommandLine> parseProgramLine(StringRef Subcommand, Arguments Given,
                                       ArrayRef<Option> Options) {
  Expected<CommandLine> Line =
      parse(Subcommand, Given, Options, /*OperandEndsOptions=*/true);
  if (Line && !Line->WantsHelp && Line->Operands.empty())
    return usageError(Subcommand, "name a program to run");
  return Line;
}

} // namespace tmdb
