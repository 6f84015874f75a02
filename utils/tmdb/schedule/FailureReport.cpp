// Formats the parts of a report that need no evidence: the kind of failure, the
// program's output, and the table of switches.

#include "utils/tmdb/schedule/FailureReport.h"

#include "rdm/reports/ProgramFile.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

#include <csignal>

using namespace llvm;

namespace tmdb::schedule {

static constexpr size_t MostOutputLines = 20, MostLineLength = 300;
static constexpr size_t MostSourceLength = 100;
/// A schedule with more than MostSwitches rows shows only its forced switches,
/// and the last few.
static constexpr size_t MostSwitches = 16, LastSwitches = 4;

static std::string threadName(uint32_t Number) { return "t" + utostr(Number); }

std::string fileAndLine(const Place &At) {
  return At.Line ? escape(sys::path::filename(textOf(At.File))) + ":" +
                       utostr(At.Line)
                 : "";
}

static std::string shorten(StringRef Line, size_t Most) {
  std::string Text = Line.take_front(Most).str();
  std::ranges::replace(Text, '\t', ' ');
  return escape(Text) + (Line.size() > Most ? "..." : "");
}

std::string sourceOf(const Place &At) {
  const auto File =
      expectedToOptional(readRegularFile(textOf(At.File), /*Copy=*/true));
  if (!File || !At.Line)
    return "";
  StringRef Rest = (*File)->getBuffer();
  for (uint32_t Line = 1; Line != At.Line && !Rest.empty(); ++Line)
    Rest = Rest.split('\n').second;
  return shorten(Rest.split('\n').first.trim(), MostSourceLength);
}

/// Names a sanitizer's finding, from the last line of the output that is like
/// `SUMMARY: AddressSanitizer: double-free a.c:3 in f`. Empty if there is none.
static std::string sanitizerFinding(StringRef Output) {
  std::string Found;
  for (StringRef Line : split(Output, '\n')) {
    auto [Tool, Rest] = Line.split("SUMMARY: ").second.split(": ");
    if (!Tool.ends_with("Sanitizer") || Rest.empty())
      continue;
    // The words before the place.
    SmallVector<StringRef> Words;
    for (const StringRef Word : split(Rest, ' ')) {
      if (Word.empty() || Word == "in" ||
          !all_of(Word, [](char Each) { return isAlpha(Each) || Each == '-'; }))
        break;
      Words.push_back(Word);
    }
    if (Rest.contains(" leaked in "))
      Words = {"memory leak"};
    Found = shorten(Tool, MostSourceLength) + "'s " +
            (Words.empty() ? "report"
                           : shorten(join(Words, " "), MostSourceLength));
  }
  return Found;
}

static std::string describeEnding(const Run &Done) {
  if (Done.TimedOut)
    return "a timeout";
  const int Number = Done.Ended.Number;
  const bool Asserted = StringRef(Done.Output).contains(": Assertion `");
  // A sanitizer ends the program by exiting, or else by aborting.
  if (!Done.Ended.BySignal || (Number == SIGABRT && !Asserted))
    if (std::string Finding = sanitizerFinding(Done.Output); !Finding.empty())
      return Finding;
  if (!Done.Ended.BySignal)
    return "exit status " + itostr(Number);
  if (Number == SIGABRT)
    return Asserted ? "a failed assertion" : "an abort";
  const char *Name = sigabbrev_np(Number);
  return "a crash (" +
         (Name ? std::string("SIG") + Name : Done.Ended.describe()) + ")";
}

std::string describeFailure(const Run &Done) {
  const Result &Got = Done.Got;
  if (Got.Outcome == Verdict::Deadlock)
    return "a deadlock";
  if (Got.Outcome == Verdict::Livelock)
    return "a livelock";
  std::string Text = describeEnding(Done) + " in " + threadName(Got.Running);
  if (Got.RunningAt.Line)
    Text += ", last seen at " + fileAndLine(Got.RunningAt);
  if (Got.RunningAt.Line && Got.RunningAt.Function != TextId::Empty)
    Text += " in " +
            escape(withoutTemplateArguments(textOf(Got.RunningAt.Function)));
  return Text;
}

void printIndented(raw_ostream &Out, StringRef Lines) {
  if (Lines.rtrim().empty())
    return;
  for (const StringRef Line : split(Lines.rtrim(), '\n'))
    Out << "  " << shorten(Line.rtrim(), MostLineLength) << '\n';
}

static bool beginsSanitizerReport(StringRef Line) {
  const auto NamesOneAfter = [&](StringRef Word) {
    return Line.split(Word).second.split(": ").first.ends_with("Sanitizer");
  };
  return NamesOneAfter("ERROR: ") || NamesOneAfter("WARNING: ");
}

void printLastOutput(raw_ostream &Out, const Run &Done) {
  SmallVector<StringRef> Lines;
  StringRef(Done.Output).rtrim().split(Lines, '\n');
  ArrayRef<StringRef> Own = ArrayRef(Lines).take_until(beginsSanitizerReport);
  const ArrayRef<StringRef> Report = ArrayRef(Lines).drop_front(Own.size());
  while (!Report.empty() && !Own.empty() &&
         (Own.back().trim('=').empty() || Own.back().ends_with("DEADLYSIGNAL")))
    Own = Own.drop_back();
  if (const std::string Last = join(Own.take_back(MostOutputLines), "\n");
      !Last.empty()) {
    Out << "\nThe program's last output:\n";
    printIndented(Out, Last);
  }
  if (!Report.empty())
    Out << "\nThe sanitizer's report:\n";
  for (const StringRef Line : Report)
    Out << (Line.empty() ? "" : "  ") << shorten(Line, Line.size()) << '\n';
}

static StringRef describe(Manner How) {
  switch (How) {
  case Manner::Plain:
    return "";
  case Manner::TakesWakeUp:
    return "gets the wake-up";
  case Manner::SpinsOn:
    return "spins on";
  case Manner::WakesSpuriously:
    return "wakes spuriously";
  case Manner::TimesOutEarly:
    return "times out early";
  case Manner::ExchangeFails:
    return "fails a weak exchange";
  }
  llvm_unreachable("the area's reader checks each manner");
}

static StringRef describe(const Switch &Made) {
  if (Made.From == Made.To && Made.How != Manner::Plain)
    return describe(Made.How);
  if (Made.From == Made.To)
    return Made.Why == Reason::Slept ? "wakes at once" : "goes on";
  switch (Made.Why) {
  case Reason::Preempted:
    return "is preempted";
  case Reason::Blocked:
    return "waits";
  case Reason::Slept:
    return "sleeps";
  case Reason::Spun:
    return "spins";
  case Reason::Ended:
    return "ends";
  }
  llvm_unreachable("the area's reader checks each reason");
}

namespace {
struct FoldedSwitch {
  const Switch *First;
  size_t Times;
};
} // namespace

/// Merges repeated switches while threads do nothing but spin or sleep. Each
/// spinning thread, and each place where a thread sleeps, gets one row.
static std::vector<FoldedSwitch> foldSpins(ArrayRef<Switch> Switches) {
  std::vector<FoldedSwitch> Folded;
  size_t SpinsBegin = 0;
  for (const Switch &Each : Switches) {
    const bool Spins = !Each.IsDeviation &&
                       (Each.Why == Reason::Spun || Each.Why == Reason::Slept);
    const auto Same = std::find_if(
        Folded.begin() + SpinsBegin, Folded.end(), [&](const auto &Earlier) {
          return Spins && Earlier.First->From == Each.From &&
                 (Each.Why == Reason::Spun ||
                  Earlier.First->FromAt == Each.FromAt);
        });
    if (Same != Folded.end())
      ++Same->Times;
    else
      Folded.push_back({&Each, 1});
    if (!Spins)
      SpinsBegin = Folded.size();
  }
  return Folded;
}

void printSwitches(raw_ostream &Out, const Run &Done) {
  const Result &Got = Done.Got;
  if (Got.Switches.empty())
    return;
  Table Rows({"  Thread", "Next", "At", "Source"});
  const auto Add = [&](const std::string &Event, const std::string &Next,
                       const Place &At) {
    Rows.add({Event, Next, fileAndLine(At), sourceOf(At)});
  };
  const std::vector<FoldedSwitch> Folded = foldSpins(Got.Switches);
  size_t Skipped = 0, Forced = 0;
  for (const auto [Index, Row] : enumerate(Folded)) {
    const Switch &Each = *Row.First;
    const size_t Left = Folded.size() - Index;
    Forced += Each.IsDeviation;
    if (Folded.size() > MostSwitches && Left > LastSwitches &&
        (!Each.IsDeviation || Forced > MostSwitches)) {
      Skipped += Row.Times;
      continue;
    }
    if (Skipped)
      Add("  (" + utostr(Skipped) + (Skipped == 1 ? " switch" : " switches") +
              " not shown)",
          "", {});
    Skipped = 0;
    Add((Each.IsDeviation ? "* " : "  ") + threadName(Each.From) + " " +
            describe(Each).str() +
            (Row.Times > 1 ? " " + utostr(Row.Times) + " times" : ""),
        threadName(Each.To), Each.Why == Reason::Ended ? Place() : Each.FromAt);
    if (Each.From != Each.To && Each.How != Manner::Plain)
      Add("  " + threadName(Each.To) + " " + describe(Each.How).str(), "",
          Each.ToAt);
  }
  if (Got.Switches.HasOverflowed)
    Add("  (later switches not shown)", "", {});
  const char *Last = Got.Outcome == Verdict::Deadlock ? " is the last to run"
                     : Got.Outcome == Verdict::Livelock || Done.TimedOut
                         ? " runs on"
                         : " fails";
  Add("  " + threadName(Got.Running) + Last, "", Got.RunningAt);
  Out << '\n';
  Rows.print(Out);
}

void printRareManners(raw_ostream &Out, const Run &Done) {
  struct Need {
    Manner How;
    StringLiteral What, Why;
  };
  static constexpr Need Needs[] = {
      {Manner::WakesSpuriously, "a spurious wake-up",
       "A wait may end although nothing woke it, so test its condition again "
       "in a loop."},
      {Manner::TimesOutEarly, "an early timeout",
       "On a busy machine the time can run out before another thread runs. If "
       "the test may assume otherwise, lower --longest-delay."},
      {Manner::ExchangeFails, "a spurious failure of the weak exchange",
       "It may fail although the values are equal, so repeat it or use the "
       "strong one."},
      {Manner::SpinsOn, "the loop to run to its end",
       "A thread that spins, yields or sleeps need not let another run."},
      {Manner::TakesWakeUp, "the wake-up to go to a later waiter",
       "Any waiter may get it, so wake all if they wait for different "
       "things."}};
  for (const Need &Each : Needs)
    if (const auto Found =
            std::ranges::find(Done.Got.Switches, Each.How, &Switch::How);
        Found != Done.Got.Switches.end())
      Out << "\nThe failure needs " << Each.What << " in "
          << threadName(Found->To) << (Found->ToAt.Line ? " at " : "")
          << fileAndLine(Found->ToAt) << ". " << Each.Why << '\n';
}

} // namespace tmdb::schedule
