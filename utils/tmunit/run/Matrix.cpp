// Each cell of the matrix runs in a child process, because the engine runs only
// once in a process, an STM reads its settings only once, and an STM may crash.
// The child reports through the engine's --json.

#include "utils/tmunit/run/Matrix.h"

#include "rdm/reports/Text.h"
#include "utils/tmunit/Subcommands.h"
#include "utils/tmunit/engine/Engine.h"
#include "utils/tmunit/interpreter/Interpreter.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/JSON.h"
#include "llvm/Support/Path.h"

#include <set>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;
using namespace tmunit;
using tmdb::BadUsageOrInput;
using tmdb::validUtf8;

namespace {
struct Stm {
  std::string name() const {
    return *Setting ? std::string(Adapter) + ' ' + Setting : Adapter;
  }

  /// Setting is the value of TMDB_OPTIONS or of ITM_DEFAULT_METHOD.
  const char *Adapter, *Setting = "";
};

/// The result of one file on one STM.
struct Cell {
  StringRef verdict() const {
    return Status == 0 ? "ok" : Status == 1 ? "FAIL" : "error";
  }

  int Status = BadUsageOrInput;
  int64_t Commits = 0, Aborts = 0, Blocked = 0;
  /// The first failure, or what went wrong.
  std::string Message;
  std::vector<std::string> Warnings;
};

struct Column {
  std::string File;
  /// One for each STM.
  std::vector<Cell> Cells;
};

/// A file in memory that collects what a child writes to one of its streams.
class Capture {
public:
  Capture() : File(memfd_create("tmunit", MFD_CLOEXEC)) {}
  Capture(const Capture &) = delete;
  ~Capture() { close(File); }

  bool isOpen() const { return File >= 0; }
  void replace(int Stream) const { dup2(File, Stream); }
  std::string text() const {
    std::string Text(std::max<off_t>(lseek(File, 0, SEEK_END), 0), '\0');
    Text.resize(std::max<ssize_t>(pread(File, Text.data(), Text.size(), 0), 0));
    return Text;
  }

private:
  int File;
};
} // namespace

static constexpr Stm KnownStms[] = {
    {"tmdb"},
    {"tmdb", "reads=invisible"},
    {"tmdb", "writes=back"},
    {"tmdb", "acquire=lazy"},
    {"tmdb", "reads=visible"},
    {"tmdb", "writes=back:reads=visible"},
    {"tmdb", "acquire=lazy:reads=visible"},
    {"tmdb", "extend=0"},
    {"tmdb", "acquire=lazy:extend=0"},
    {"tmdb", "manager=timeout"},
    {"tmdb", "manager=priority"},
    {"tmdb", "privatization=0"},
    {"tmdb", "htm=emulated"},
    {"libitm", "ml_wt"},
    {"libitm", "gl_wt"},
    {"libitm", "serial"},
    {"libitm", "serialirr"},
    {"libitm", "serialirr_onwrite"},
    {"none"},
};

/// Returns every setting of the adapter that --stm names or, without --stm, of
/// every adapter that is installed.
static std::vector<Stm> chooseStms(ArrayRef<const char *> Options) {
  const char *Chosen = nullptr;
  while (!Options.empty()) {
    const char *Option = takeFirst(Options);
    const char *Value =
        tmunitOptionTakesValue(Option) ? takeFirst(Options) : nullptr;
    if (StringRef(Option) == "--stm")
      Chosen = Value;
    else if (StringRef(Option).starts_with("--stm="))
      Chosen = strchr(Option, '=') + 1;
  }
  std::vector<Stm> Stms;
  for (const Stm &Each : KnownStms)
    if (Chosen ? StringRef(Chosen) == Each.Adapter
               : sys::fs::exists(adapterFolder() + '/' + Each.Adapter + ".so"))
      Stms.push_back(Each);
  if (Stms.empty())
    Stms.push_back({Chosen ? Chosen : "tmdb"});
  return Stms;
}

static Expected<std::set<std::string>> listFiles(const std::string &Folder) {
  std::set<std::string> Files;
  std::error_code Failure;
  for (sys::fs::directory_iterator Each(Folder, Failure), End;
       !Failure && Each != End; Each.increment(Failure))
    if (sys::path::extension(Each->path()) == ".cfg")
      Files.insert(Each->path());
  if (Failure)
    return createStringError("cannot read '" + Folder +
                             "': " + Failure.message());
  if (Files.empty())
    return createStringError("'" + Folder + "' has no .cfg file");
  return Files;
}

[[noreturn]] static void runInChild(const Spec &Source, const Stm &Chosen,
                                    ArrayRef<const char *> Given) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (StringRef(Chosen.Adapter) == "tmdb")
    setenv(tmdb::OptionsVariable, Chosen.Setting, /*replace=*/1);
  else if (*Chosen.Setting)
    setenv("ITM_DEFAULT_METHOD", Chosen.Setting, /*replace=*/1);
  std::vector<const char *> Options = {"--json", "--stm", Chosen.Adapter};
  append_range(Options, Given);
  _exit(interpret(Source, adapterFolder(), Options.size(), Options.data()));
}

/// Adds up the runs in the engine's JSON. Returns false if Text is not that.
static bool readReport(StringRef Text, Cell &Result) {
  const std::optional<json::Value> Report =
      expectedToOptional(json::parse(Text));
  const json::Object *Root = Report ? Report->getAsObject() : nullptr;
  const json::Array *Runs = Root ? Root->getArray("runs") : nullptr;
  if (!Runs)
    return false;
  for (const json::Value &Each : *Runs) {
    const json::Object &Run = *Each.getAsObject();
    Result.Commits += Run.getInteger("commits").value_or(0);
    Result.Aborts += Run.getInteger("aborts").value_or(0);
    Result.Blocked += Run.getInteger("blocked").value_or(0);
    if (Result.Message.empty())
      Result.Message = Run.getString("failure").value_or("");
  }
  return true;
}

static Expected<Cell> runCell(const Spec &Source, const Stm &Chosen,
                              ArrayRef<const char *> Options) {
  const Capture Output, Errors;
  const pid_t Child = Output.isOpen() && Errors.isOpen() ? fork() : -1;
  if (Child < 0)
    return tmdb::systemError("start a process");
  if (!Child) {
    Output.replace(STDOUT_FILENO);
    Errors.replace(STDERR_FILENO);
    runInChild(Source, Chosen, Options);
  }
  int Status = 0;
  waitpid(Child, &Status, 0);
  const tmdb::Ending End = tmdb::Ending::fromWaitStatus(Status);
  Cell Result;
  const std::string Said = Errors.text();
  std::string Crash;
  for (const StringRef Line : split(Said, '\n'))
    if (Line.starts_with("tmunit: warning: "))
      Result.Warnings.push_back(Line.str());
    else if (Line.starts_with("tmunit: error: SIG"))
      Crash = '\n' + Line.str();
  if (End.status() < BadUsageOrInput && readReport(Output.text(), Result))
    Result.Status = End.status();
  else if (End.status() == BadUsageOrInput)
    Result.Message = StringRef(Said).rtrim();
  else
    Result.Message = "tmunit: error: " + tmdb::escape(Source.FileName) +
                     " on " + tmdb::escape(Chosen.name()) + " ended with " +
                     End.describe() + Crash;
  return Result;
}

static Expected<Column> runColumn(const std::string &File, ArrayRef<Stm> Stms,
                                  const RunRequest &Request) {
  Expected<Spec> Source = loadSpec(File, Request.Overrides);
  if (!Source)
    return Column{
        File,
        std::vector(Stms.size(), Cell{.Message = toString(Source.takeError()),
                                      .Warnings = {}})};
  // A workload with no timeout gets one second, since it might never end.
  if (!Source->Settings.Timeout.value_or(0))
    Source->Settings.Timeout = 1000000;
  Column Results = {File, {}};
  for (const Stm &Each : Stms)
    if (Error Failure = runCell(*Source, Each, Request.Options)
                            .moveInto(Results.Cells.emplace_back()))
      return Failure;
  return Results;
}

static void printText(ArrayRef<Stm> Stms, ArrayRef<Column> Columns) {
  tmdb::Table::Row Headings = {"STM"};
  for (const Column &Each : Columns)
    Headings.push_back(tmdb::escape(sys::path::stem(Each.File)));
  tmdb::Table Rows(Headings);
  bool HasEmulation = false, HasFailure = false;
  for (const auto &[Index, Each] : enumerate(Stms)) {
    tmdb::Table::Row Row = {tmdb::escape(Each.name())};
    for (const Column &Results : Columns) {
      const Cell &Result = Results.Cells[Index];
      std::string Text = Result.verdict().str();
      if (!Result.Status && (Result.Aborts || Result.Blocked))
        Text += std::string(" ") + (Result.Aborts ? "a" : "") +
                (Result.Blocked ? "b" : "");
      Row.push_back(Text);
      HasFailure |= Result.Status == 1;
    }
    Rows.add(Row);
    HasEmulation |= StringRef(Each.Setting) == "htm=emulated";
  }
  Rows.print(outs());
  outs() << "\na: a transaction aborted. b: a step blocked.\n";
  if (HasEmulation)
    outs() << "htm=emulated is an emulation of hardware TM, in software.\n";
  if (HasFailure)
    outs() << "To see why one fails: tmunit run FILE --stm STM, with any "
              "setting in\n"
              "TMDB_OPTIONS or ITM_DEFAULT_METHOD.\n";
}

static void printJson(ArrayRef<Stm> Stms, ArrayRef<Column> Columns) {
  json::OStream Out(outs(), /*IndentSize=*/1);
  Out.arrayBegin();
  for (const Column &Results : Columns) {
    for (const auto &[Each, Result] : zip(Stms, Results.Cells)) {
      Out.objectBegin();
      Out.attribute("file", validUtf8(Results.File));
      Out.attribute("stm", validUtf8(Each.name()));
      Out.attribute("verdict", Result.verdict());
      Out.attribute("commits", Result.Commits);
      Out.attribute("aborts", Result.Aborts);
      Out.attribute("blocked", Result.Blocked);
      Out.attribute("message", validUtf8(Result.Message));
      Out.objectEnd();
    }
  }
  Out.arrayEnd();
  outs() << '\n';
}

Expected<int> tmunit::runMatrix(const std::string &Folder,
                                const RunRequest &Request) {
  Expected<std::set<std::string>> Files = listFiles(Folder);
  if (!Files)
    return Files.takeError();
  const std::vector<Stm> Stms = chooseStms(Request.Options);
  std::vector<Column> Columns;
  std::set<std::string> Reported;
  int Worst = 0;
  for (const std::string &File : *Files) {
    if (Error Failure =
            runColumn(File, Stms, Request).moveInto(Columns.emplace_back()))
      return Failure;
    for (const Cell &Result : Columns.back().Cells) {
      Worst = std::max(Worst, Result.Status);
      for (const std::string &Warning : Result.Warnings)
        if (Result.Status != BadUsageOrInput && Reported.insert(Warning).second)
          errs() << Warning << '\n';
      if (Result.Status == BadUsageOrInput &&
          Reported.insert(Result.Message).second)
        errs() << Result.Message << '\n';
    }
  }
  if (is_contained(Request.Options, StringRef("--json")))
    printJson(Stms, Columns);
  else
    printText(Stms, Columns);
  return Worst;
}
