// Writes and reads saved runs. docs/internals/formats.md has the format.

#include "utils/tmdb/schedule/SavedRun.h"

#include "rdm/reports/ProgramFile.h"
#include "utils/tmdb/schedule/ScheduleText.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/xxhash.h"

using namespace llvm;

namespace tmdb::schedule {

std::string identityOf(StringRef Path) {
  const auto File = expectedToOptional(readRegularFile(Path, /*Copy=*/false));
  return File ? utohexstr(xxh3_64bits((*File)->getBuffer()), /*LowerCase=*/true,
                          /*Width=*/16)
              : "";
}

std::string standardInputFile() {
  SmallString<128> Path;
  if (sys::fs::real_path("/proc/self/fd/0", Path) ||
      !sys::fs::is_regular_file(Path))
    return "";
  return Path.str().str();
}

static constexpr uint64_t SavedRunVersion = 3;

static constexpr std::pair<Manner, StringLiteral> MannerNames[] = {
    {Manner::TakesWakeUp, "takes-wake-up"},
    {Manner::SpinsOn, "spins-on"},
    {Manner::WakesSpuriously, "wakes-spuriously"},
    {Manner::TimesOutEarly, "times-out-early"},
    {Manner::ExchangeFails, "exchange-fails"}};

std::string formatSavedRun(const SavedRun &Saved) {
  std::string Text;
  raw_string_ostream Out(Text);
  Out << VersionKeyword << ' ' << SavedRunVersion
      << "\n# A failing run. `tmdb replay FILE` repeats it.\n"
      << "command";
  for (const std::string &Word : Saved.Command)
    Out << ' ' << quoteIfNeeded(Word);
  Out << '\n';
  for (const auto &[Name, Value] : {std::pair("folder", Saved.Around.Folder),
                                    {"input", Saved.Around.InputFile},
                                    {"options", Saved.Options},
                                    {"binary", Saved.Binary},
                                    {"failure", Saved.Failure}})
    if (!Value.empty())
      Out << Name << ' ' << quoteIfNeeded(Value) << '\n';
  const Plan &Wanted = Saved.Wanted;
  Out << "epoch " << Wanted.Epoch << "\nmax-steps " << Wanted.StepLimit
      << "\nlongest-delay-ms " << Wanted.LongestDelayMs << '\n';
  if (Saved.Timeout.count())
    Out << "timeout-ms " << Saved.Timeout.count() << '\n';
  if (Wanted.How == Strategy::Search) {
    Out << "seed " << Wanted.Seed << '\n';
    if (Wanted.ListsSites)
      Out << "calibration\n";
    for (const KnownSite &Each : Wanted.Sites)
      Out << (Each.IsShared ? "shared " : "private ") << Each.Id << " visits "
          << Each.Visits << '\n';
  }
  for (const Deviation &Each : Wanted.Deviations) {
    Out << "switch t" << Each.When.Thread << " step " << Each.When.Step
        << " round " << Each.When.Round << " to t" << Each.To;
    for (const auto &[How, Name] : MannerNames)
      if (Each.How == How)
        Out << ' ' << Name;
    if (Each.At.Line)
      Out << " at " << quoteIfNeeded(textOf(Each.At.File)) << ':'
          << Each.At.Line;
    Out << '\n';
  }
  return Text;
}

namespace {
/// Reads one line. After the first error it reads nothing more.
class LineReader {
public:
  LineReader(const ScheduleText &File, const TextLine &Line)
      : File(File), Next(Line.Tokens.data()) {}

  bool hasMore() { return !Problem && Next->Kind != Token::End; }
  bool accept(StringRef Spelling) {
    const bool IsThere = hasMore() && Next->is(Spelling);
    Next += IsThere;
    return IsThere;
  }
  void expect(StringRef Spelling) {
    if (!accept(Spelling))
      lack("'" + Spelling + "'");
  }
  std::string text(StringRef What) {
    if (hasMore() && Next->isText() && !StringRef(Next->Text).contains('\0'))
      return Next++->Text;
    lack(What);
    return "";
  }
  uint64_t number(StringRef What, uint64_t Most = UINT64_MAX) {
    return Problem ? 0 : take(File.number(*Next, What, 0, Most));
  }
  uint32_t thread() { return Problem ? 0 : take(File.thread(*Next)); }
  void lack(const Twine &What) {
    if (!Problem)
      Problem = File.expected(*Next, What);
  }
  Error finish() {
    if (hasMore())
      lack("the end of the line");
    return Problem ? std::move(*Problem) : Error::success();
  }

private:
  uint64_t take(Expected<uint64_t> Value) {
    if (!Value) {
      Problem = Value.takeError();
      return 0;
    }
    ++Next;
    return *Value;
  }

  const ScheduleText &File;
  const Token *Next;
  std::optional<Error> Problem;
};
} // namespace

static Deviation readSwitch(LineReader &Line) {
  Deviation Read = {};
  Read.When.Thread = Line.thread();
  Line.expect("step");
  Read.When.Step = Line.number("a step");
  Line.expect("round");
  Read.When.Round = Line.number("a round", UINT32_MAX);
  Line.expect("to");
  Read.To = Line.thread();
  for (const auto &[How, Name] : MannerNames)
    if (Read.How == Manner::Plain && Line.accept(Name))
      Read.How = How;
  if (Line.accept("at")) {
    Read.At.File = idOfText(Line.text("a file's name"));
    Line.expect(":");
    Read.At.Line = Line.number("a line number", UINT32_MAX);
  }
  return Read;
}

static KnownSite readSite(LineReader &Line, bool IsShared) {
  const uint64_t Id = Line.number("a site's number");
  Line.expect("visits");
  return {Id, Line.number("a number of visits"), IsShared};
}

static void readLine(LineReader &Line, SavedRun &Saved) {
  Plan &Wanted = Saved.Wanted;
  for (const auto [Name, Value] : {std::pair("folder", &Saved.Around.Folder),
                                   {"input", &Saved.Around.InputFile},
                                   {"options", &Saved.Options},
                                   {"binary", &Saved.Binary},
                                   {"failure", &Saved.Failure}})
    if (Line.accept(Name)) {
      *Value = Line.text("a word or a quoted string");
      return;
    }
  if (Line.accept("command")) {
    do
      Saved.Command.push_back(Line.text("a word or a quoted string"));
    while (Line.hasMore());
  } else if (Line.accept("epoch")) {
    Wanted.Epoch = Line.number("a number of seconds", UINT32_MAX);
  } else if (Line.accept("max-steps")) {
    Wanted.StepLimit = Line.number("a number of steps");
  } else if (Line.accept("longest-delay-ms")) {
    Wanted.LongestDelayMs = Line.number("a number of milliseconds", UINT32_MAX);
  } else if (Line.accept("timeout-ms")) {
    Saved.Timeout = std::chrono::milliseconds(
        Line.number("a number of milliseconds", UINT32_MAX));
  } else if (Line.accept("seed")) {
    Wanted.How = Strategy::Search;
    Wanted.Seed = Line.number("a seed");
  } else if (Line.accept("calibration")) {
    Wanted.ListsSites = true;
  } else if (Line.accept("shared")) {
    Wanted.Sites.push_back(readSite(Line, /*IsShared=*/true));
  } else if (Line.accept("private")) {
    Wanted.Sites.push_back(readSite(Line, /*IsShared=*/false));
  } else if (Line.accept("switch")) {
    Wanted.Deviations.push_back(readSwitch(Line));
  } else {
    Line.lack("a line of a saved run, such as 'command' or 'switch'");
  }
}

Expected<SavedRun> readSavedRun(StringRef Path) {
  Expected<ScheduleText> File = ScheduleText::read(Path, SavedRunVersion);
  if (!File)
    return File.takeError();
  if (!File->version() || none_of(File->lines(), [](const TextLine &Line) {
        return Line.Tokens.front().is("command");
      }))
    return createStringError("'" + Path +
                             "' is not a run that `tmdb explore` saved, which "
                             "begins with '" +
                             VersionKeyword +
                             "' and has a 'command' line; `tmdb interleave` "
                             "takes an order of points");
  SavedRun Saved;
  StringSet<> Seen;
  for (const TextLine &Each : File->lines()) {
    LineReader Line(*File, Each);
    readLine(Line, Saved);
    if (Error Failure = Line.finish())
      return Failure;
    const Token &Key = Each.Tokens.front();
    if (!Seen.insert(Key.Text).second && !Key.is("switch") &&
        !Key.is("shared") && !Key.is("private"))
      return File->error(Key.At, "'" + Key.Text + "' is given twice");
    if (Seen.contains("seed") && Seen.contains("switch"))
      return File->error(Key.At, "a run has a seed or switches, but not both");
  }
  // A run's steps depend on the algorithm, and invisible reads were the default
  // in version 1.
  if (File->version() == 1)
    Saved.Options = "reads=invisible" +
                    std::string(Saved.Options.empty() ? "" : ":") +
                    Saved.Options;
  Saved.Wanted.HasOldPoints = File->version() < 3;
  Saved.Wanted.IsStrict = Saved.Wanted.How == Strategy::Follow;
  return Saved;
}

} // namespace tmdb::schedule
