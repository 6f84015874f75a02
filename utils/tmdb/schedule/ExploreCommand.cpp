// `tmdb explore`: searches a program's schedules for one that fails.

#include "rdm/reports/Text.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/schedule/EvidenceReport.h"
#include "utils/tmdb/schedule/FailureReport.h"
#include "utils/tmdb/schedule/SavedRun.h"
#include "utils/tmdb/schedule/SearchSummary.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Program.h"

using namespace llvm;
using namespace std::chrono;
using namespace tmdb::schedule;

namespace tmdb {

static constexpr char Help[] =
    R"(Usage: tmdb explore [OPTION]... -- PROGRAM [ARGUMENT]...
Runs a program under many schedules, until one crashes, exits with an error,
deadlocks, livelocks or times out. It shrinks that schedule, shows it, and saves
it for `tmdb replay`. Build the program with -fplugin-arg-tmdb-trace.
The exit status is 1 if a schedule failed, and 0 if none did.

  -o FILE            Where to save the failing schedule (tmdb.schedule)
  --runs N           How many to try (1000, or 100000 with --exhaustive)
  --seed S           Try seeds S to S+N-1 (1)
  -j N               Runs at once, which does not change the result (1)
  --exhaustive       In place of seeds, try every schedule of a small test
  --preemptions N    With --exhaustive, the most in one schedule (2)
  --timeout SECONDS  Fail a run that takes longer; 0 for never (60)
  --max-steps N      Call a longer run a livelock; 0 for never (5000000)
  --longest-delay SECONDS
                     A sleep or timeout up to this long may end at any moment (2)
  --epoch SECONDS    What the program's clock reads at the start (now)
)";

namespace {
struct NumberOption {
  StringRef Name;
  uint64_t &Value;
  uint64_t Least, Most;
  std::string Text = {};
};
} // namespace

/// Leaves the time as it is if there is no text.
static Error readTime(StringRef Name, StringRef Text, milliseconds &Time) {
  if (Text.empty())
    return Error::success();
  constexpr double Most = 1e6;
  double Seconds = 0;
  if (!to_float(Text, Seconds) || !(Seconds >= 0 && Seconds <= Most))
    return usageError("explore", Name +
                                     " takes seconds from 0 to 1000000, "
                                     "not '" +
                                     Text + "'");
  Time = ceil<milliseconds>(duration<double>(Seconds));
  return Error::success();
}

/// Leaves the command empty if help is wanted.
static Expected<Settings> readSettings(Arguments Given) {
  constexpr uint64_t MostJobs = 256, ExhaustiveRuns = 100'000;
  Settings Read;
  NumberOption Runs = {"--runs", Read.Runs, 1, INT64_MAX},
               Seed = {"--seed", Read.Seed, 0, INT64_MAX},
               Jobs = {"-j", Read.Jobs, 1, MostJobs},
               Preemptions = {"--preemptions", Read.Preemptions, 0, UINT32_MAX},
               Steps = {"--max-steps", Read.MaxSteps, 0, INT64_MAX},
               Epoch = {"--epoch", Read.Epoch, 0, UINT32_MAX};
  const auto Numbers = {&Runs, &Seed, &Jobs, &Preemptions, &Steps, &Epoch};
  std::string Timeout, Delay;
  std::vector<Option> Options = {{"-o", &Read.Output},
                                 {"--exhaustive", &Read.IsExhaustive},
                                 {"--timeout", &Timeout},
                                 {"--longest-delay", &Delay}};
  for (NumberOption *Each : Numbers)
    Options.push_back({Each->Name, &Each->Text});
  Expected<CommandLine> Line = parseProgramLine("explore", Given, Options);
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp)
    return Read;
  Read.Command = std::move(Line->Operands);

  if (Read.IsExhaustive)
    Read.Runs = ExhaustiveRuns;
  for (const NumberOption *Each : Numbers)
    if (!Each->Text.empty() &&
        (!to_integer(Each->Text, Each->Value, 10) ||
         Each->Value < Each->Least || Each->Value > Each->Most))
      return usageError("explore", Each->Name + " takes a number from " +
                                       Twine(Each->Least) + " to " +
                                       Twine(Each->Most) + ", not '" +
                                       Each->Text + "'");
  if (Error Failure = readTime("--timeout", Timeout, Read.Timeout))
    return Failure;
  if (Error Failure = readTime("--longest-delay", Delay, Read.LongestDelay))
    return Failure;
  if (Read.IsExhaustive && !Seed.Text.empty())
    return usageError("explore", "--exhaustive uses no --seed");
  if (!Read.IsExhaustive && !Preemptions.Text.empty())
    return usageError("explore", "--preemptions needs --exhaustive");
  return Read;
}

static void printFailure(const Settings &Asked, uint64_t RunNumber,
                         const Finding &Original, const Run &Done) {
  EvidenceReport Details(Done.Got);
  outs() << "Run " << RunNumber;
  if (!Asked.IsExhaustive)
    outs() << (RunNumber <= CalibrationRuns
                   ? " (calibration)"
                   : " (seed " + utostr(Original.Wanted.Seed) + ")");
  outs() << " found " << describeFailure(Done) << ".\n";
  Details.printThreads(outs());
  if (Done.Got.Outcome == Verdict::Livelock || Done.TimedOut)
    outs() << "If the program only needs longer, raise "
           << (Done.TimedOut ? "--timeout" : "--max-steps") << ".\n";
  printLastOutput(outs(), Done);
  Details.printVariables(outs());

  const size_t Before = Original.Done.Got.Deviations.size(),
               After = Done.Got.Deviations.size();
  if (!After)
    outs() << "\nIt fails with no forced switch at all, when each thread runs "
              "until it waits or ends.\n";
  else if (Done.Got.Deviations.HasOverflowed)
    outs() << "\nIt has too many forced switches (*) to list, so its seed "
              "stands for them.\n";
  else
    outs() << "\nIt takes " << After << " forced switch"
           << (After == 1 ? "" : "es") << " (*)"
           << (After < Before ? ", shrunk from " + utostr(Before) : "")
           << ":\n";
  printSwitches(outs(), Done);
  printRareManners(outs(), Done);
  if (After > FewSwitches && !Asked.IsExhaustive)
    outs() << "\nFor a small test, --exhaustive may find a shorter schedule, "
              "since it tries those with the fewest preemptions first.\n";
}

static SavedRun describeRun(const Settings &Asked, const Program &Subject,
                            const Finding &Smallest) {
  SmallString<128> Folder;
  std::ignore = sys::fs::current_path(Folder);
  return {
      Subject.command(),        {Folder.str().str(), standardInputFile()},
      Subject.options(),        identityOf(Subject.path()),
      failureOf(Smallest.Done), Smallest.Done.TimedOut ? Asked.Timeout : 0ms,
      Smallest.Wanted};
}

static Error reportFailure(const Settings &Asked, const Program &Subject,
                           Explorer &Runs, const Finding &Original,
                           const OutputFile &Output) {
  const uint64_t RunNumber = Runs.tally().Runs;
  Expected<Shrunk> Small = shrink(Runs, Original);
  Runs.progress().clear();
  if (!Small)
    return Small.takeError();
  // Save the schedule first, since the report takes further runs.
  Error Unsaved = Output.write(
      formatSavedRun(describeRun(Asked, Subject, Small->Smallest)));
  printFailure(Asked, RunNumber, Original,
               gatherEvidence(Runs, Small->Smallest));
  outs().flush();
  if (Unsaved)
    return Unsaved;
  if (Small->Trials)
    outs() << "\nIt failed again in " << Small->Repeats << " of "
           << countOf(Small->Trials, "replay");
  else
    outs() << "\nInterrupted. This is the shortest schedule so far, and it has "
              "not been replayed";
  outs() << ". To repeat it: tmdb replay ";
  const bool LooksLikeOption = Asked.Output.starts_with('-');
  sys::printArg(outs(), (LooksLikeOption ? "./" : "") + escape(Asked.Output),
                /*Quote=*/false);
  outs() << '\n';
  outs().flush();
  if (Small->Repeats != Small->Trials)
    warn("the failure depends on more than the schedule, such as files, "
         "random numbers or other processes");
  return Error::success();
}

Expected<int> runExplore(Arguments Given) {
  Expected<Settings> Asked = readSettings(Given);
  if (!Asked)
    return Asked.takeError();
  if (Asked->Command.empty()) {
    outs() << Help;
    return 0;
  }
  Expected<Program> Subject = Program::find(Asked->Command);
  if (!Subject)
    return Subject.takeError();
  Expected<OutputFile> Output =
      Subject->prepareOutput("explore", Asked->Output);
  if (!Output)
    return Output.takeError();
  Plan Base;
  Base.StepLimit = Asked->MaxSteps;
  Base.Epoch = Asked->Epoch;
  Base.LongestDelayMs = Asked->LongestDelay.count();
  Expected<Explorer> Runs =
      Explorer::create(*Subject, Asked->Jobs, std::move(Base), Asked->Timeout);
  if (!Runs)
    return Runs.takeError();

  const auto Began = steady_clock::now();
  Coverage Covered;
  Found First =
      Asked->IsExhaustive
          ? searchExhaustively(*Runs, Asked->Preemptions, Asked->Runs, Covered)
          : searchSeeds(*Runs, Asked->Seed, Asked->Runs);
  Runs->progress().clear();
  if (!First)
    return First.takeError();
  if (*First) {
    if (Error Failure =
            reportFailure(*Asked, *Subject, *Runs, **First, *Output))
      return Failure;
  } else {
    printSummary(*Asked, Runs->tally(), steady_clock::now() - Began);
    if (Asked->IsExhaustive)
      printCoverage(*Asked, Runs->tally(), Covered);
  }
  printWarnings(Runs->tally());
  if (*First)
    return 1;
  const int Signal = Launcher::interruption();
  return Signal ? Ending{true, Signal}.status() : 0;
}

} // namespace tmdb
