// Puts a generated program together: the engine, the code and the tables.

#include "utils/tmunit/emit/Emit.h"
#include "utils/tmunit/emit/Functions.h"

#include <cctype>
#include <map>
#include <span>

using namespace tmunit;
using namespace tmunit::c;

#include "EngineText.inc"

static constexpr char Heading[] = R"(/* Written by `tmunit emit-c`.
 * Build it with `cc -O2 -pthread`; --help lists the program's options.
 * The engine comes first. For the rest, search for "The specification". */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
)";

static constexpr char MainFunction[] = R"(
int main(int Count, char **Arguments) {
  return tmunitMain(&Program, Count - 1, (const char *const *)Arguments + 1);
}
)";

static std::string row(const auto &...Fields) {
  return join("{", list(Fields...), "}");
}

/// Spells a TmunitCode. The code has not been compiled yet, so emitC stores the
/// name of its function in Data.
static std::string code(TmunitCode Named) {
  return row(Named.Data ? static_cast<const char *>(Named.Data) : "NULL",
             "NULL");
}

static std::string indexOrNone(int Index) {
  return Index == TmunitNone ? "TmunitNone" : spell(Index);
}

namespace {
/// Writes a TmunitProgram as C. Each describe() returns the initializer of one
/// row, and first adds the arrays that the row points to to Definitions.
class TableWriter {
public:
  explicit TableWriter(Names &Globals) : Globals(Globals) {}

  std::string write(const TmunitProgram &Program);

private:
  template <typename Row>
  std::string array(const char *Type, const char *Purpose, const Row *Rows,
                    size_t Count);

  std::string describe(const char *Label) { return stringLiteral(Label); }
  std::string describe(const TmunitVariable &Each) {
    return row(stringLiteral(Each.Name), Each.Offset, Each.Count,
               Each.FirstIndex, Each.IsArray);
  }
  std::string describe(const TmunitTransaction &Each) {
    return row(stringLiteral(Each.Name), code(Each.Body), Each.IsReadOnly,
               array("char *const", "labels", Each.Labels, Each.LabelCount),
               Each.LabelCount);
  }
  std::string describe(const TmunitPattern &Each);
  std::string describe(const TmunitThreadPattern &Each) {
    return row(stringLiteral(Each.Name),
               array("TmunitPattern", "pattern", Each.Pattern, 1));
  }
  std::string describe(const TmunitStep &Each) {
    return row(indexOrNone(Each.Transaction), indexOrNone(Each.Label),
               code(Each.Action), stringLiteral(Each.Text));
  }
  std::string describe(const TmunitSchedule &Each) {
    return row(stringLiteral(Each.Name),
               array("TmunitStep", "steps", Each.Steps, Each.StepCount),
               Each.StepCount);
  }
  std::string describe(const TmunitInvariant &Each) {
    return row(stringLiteral(Each.Place), stringLiteral(Each.Text),
               code(Each.Condition));
  }

  Names &Globals;
  std::string Definitions;
  /// The name of each array that has been written. Threads that were defined
  /// together point to the same pattern, which is written only once.
  std::map<const void *, std::string> Written;
};
} // namespace

template <typename Row>
std::string TableWriter::array(const char *Type, const char *Purpose,
                               const Row *Rows, size_t Count) {
  if (!Count)
    return "NULL";
  std::string &Name = Written[Rows];
  if (!Name.empty())
    return Name;
  std::string Lines;
  for (const Row &Each : std::span(Rows, Count))
    Lines += join("    ", describe(Each), ",\n");
  Name = Globals.claim("Table", Purpose);
  Definitions +=
      join("\nstatic const ", Type, " ", Name, "[] = {\n", Lines, "};\n");
  return Name;
}

static const char *nameOf(TmunitPatternKind Kind) {
  switch (Kind) {
  case TmunitRunTransaction:
    return "TmunitRunTransaction";
  case TmunitSequence:
    return "TmunitSequence";
  case TmunitChoice:
    return "TmunitChoice";
  case TmunitRepeat:
    return "TmunitRepeat";
  case TmunitPause:
    return "TmunitPause";
  }
  __builtin_unreachable();
}

std::string TableWriter::describe(const TmunitPattern &Each) {
  return row(nameOf(Each.Kind), indexOrNone(Each.Transaction),
             array("TmunitPattern", "parts", Each.Parts, Each.PartCount),
             Each.PartCount, code(Each.Amount), Each.Weight);
}

std::string TableWriter::write(const TmunitProgram &Program) {
  std::string Fields;
  const auto Field = [&](const std::string &Name, const auto &Value) {
    Fields += join("    .", Name, " = ", Value, ",\n");
  };
  const auto Rows = [&](const std::string &Item, const char *Type,
                        const auto *First, size_t Count) {
    Field(Item + "s", array(Type, (Item + "s").c_str(), First, Count));
    Field(Item + "Count", Count);
  };
  const TmunitProperties &Set = Program.Properties;
  Field("File", stringLiteral(Program.File));
  Field("AdapterFolder", stringLiteral(Program.AdapterFolder));
  Field("Properties.RandomSeed", Set.RandomSeed);
  Field("Properties.Timeout", Set.Timeout);
  Field("Properties.DelayUnit", Set.DelayUnit);
  Field("Properties.ReadOnlyHint", Set.ReadOnlyHint);
  Field("Properties.WaitForTimeOut", Set.WaitForTimeOut);
  Field("Properties.EnableTrace", Set.EnableTrace);
  Field("Properties.TraceOnly", Set.TraceOnly);
  Field("Properties.ParseOnly", Set.ParseOnly);
  Field("MemoryWords", Program.MemoryWords);
  Field("LocalWords", Program.LocalWords);
  Field("InitializeMemory", code(Program.InitializeMemory));
  Field("InitializeLocals", code(Program.InitializeLocals));
  Rows("Variable", "TmunitVariable", Program.Variables, Program.VariableCount);
  Rows("Transaction", "TmunitTransaction", Program.Transactions,
       Program.TransactionCount);
  Rows("Thread", "TmunitThreadPattern", Program.Threads, Program.ThreadCount);
  Rows("Schedule", "TmunitSchedule", Program.Schedules, Program.ScheduleCount);
  Rows("Invariant", "TmunitInvariant", Program.Invariants,
       Program.InvariantCount);
  return join(Definitions, "\nstatic const TmunitProgram Program = {\n", Fields,
              "};\n");
}

/// Names each variable's offset in Output.Offsets, and returns their enum.
static std::string nameOffsets(ProgramText &Output) {
  const Spec &Source = Output.Layout.spec();
  std::string Lines;
  for (const Variable &Each : Source.Variables) {
    // Keep only the characters that an identifier of C may have.
    std::string Name = Each.Name;
    std::erase_if(Name, [](unsigned char Letter) {
      return !std::isalnum(Letter) && Letter != '_';
    });
    Name = Output.Globals.claim(
        Each.Owner == None ? "Shared"
                           : "Local_" + Source.Transactions[Each.Owner].Name,
        Name);
    Lines += join("  ", Name, " = ",
                  Output.Layout.offsetOf(Output.Offsets.size()), ",\n");
    Output.Offsets.push_back(Name);
  }
  if (Lines.empty())
    return "";
  return join("\n/* Offsets in Memory and in Locals. */\nenum {\n", Lines,
              "};\n");
}

static std::string listSites(const ProgramText &Output) {
  if (Output.Sites.empty())
    return "";
  std::string Code = "\nstatic const TmunitSite Sites[] = {\n";
  size_t Index = 0;
  for (const TmunitSite *Each : Output.Sites)
    Code += join("    [", Index++, "] = ",
                 row(stringLiteral(Each->Place), stringLiteral(Each->Excerpt),
                     stringLiteral(Each->Name), Each->Low, Each->High),
                 ",\n");
  return Code + "};\n";
}

std::string tmunit::emitC(const Spec &Source,
                          const std::string &AdapterFolder) {
  Tables Layout(Source, AdapterFolder);
  ProgramText Output{Layout};
  const std::string Offsets = nameOffsets(Output);
  std::deque<std::string> Functions;
  const TmunitProgram Program = Layout.describe([&](const Routine &Each) {
    Functions.push_back(writeFunction(Each, Output));
    return TmunitCode{nullptr, Functions.back().c_str()};
  });
  return join(Heading, EngineText, "\n/* The specification. */\n", Offsets,
              listSites(Output), Output.Functions,
              TableWriter(Output.Globals).write(Program), MainFunction);
}
