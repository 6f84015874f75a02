// `tmdb interleave`: runs a program so that its threads pass points in order.

#include "rdm/reports/Text.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/schedule/AreaFile.h"
#include "utils/tmdb/schedule/FailureReport.h"
#include "utils/tmdb/schedule/OrderSearch.h"
#include "utils/tmdb/schedule/ProbedLines.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"

#include <fcntl.h>
#include <unistd.h>

using namespace llvm;
using namespace tmdb::schedule;

namespace tmdb {

static constexpr StringRef Name = "interleave";
static constexpr int Impossible = 1;
static constexpr uint32_t DefaultSeconds = 30;

namespace {
struct Settings {
  std::chrono::seconds Timeout;
  uint64_t StepLimit;
  /// Where to write the plan, in place of running it visibly.
  std::string AreaPath;
};

class Interleaver {
public:
  Interleaver(const Settings &Chosen, const ScheduleText &Text,
              ParsedOrder Wanted)
      : Chosen(Chosen), Text(Text), Wanted(std::move(Wanted)) {}

  Expected<int> run(const Program &Subject);

private:
  bool isPreparing() const { return !Chosen.AreaPath.empty(); }
  Expected<OrderAttempt> attempt(Plan Next);
  Expected<OrderAttempt> firstAttempt(const Program &Subject);
  void explain(const OrderAttempt &Made) const;
  Expected<int> reportImpossible(OrderSearch &Search,
                                 const OrderAttempt &First);
  int report(const OrderAttempt &Made) const;
  Expected<int> prepare(Plan Found) const;

  const Settings &Chosen;
  const ScheduleText &Text;
  ParsedOrder Wanted;
  std::unique_ptr<Launcher> Runs;
};
} // namespace

static int interruptedStatus() {
  return Ending{true, Launcher::interruption()}.status();
}

Expected<OrderAttempt> Interleaver::attempt(Plan Next) {
  Expected<Run> Done = Runs->run(
      Next, isPreparing() ? Streams::Captured : Streams::Shown, Chosen.Timeout);
  if (!Done)
    return Done.takeError();
  return OrderAttempt{std::move(Next), std::move(*Done)};
}

Expected<OrderAttempt> Interleaver::firstAttempt(const Program &Subject) {
  ProbedLines Lines;
  Lines.add(Subject.path());
  const ParsedOrder AsWritten = Wanted;
  if (Error Failure = Lines.resolve(Wanted, Text, /*IsComplete=*/false))
    return Failure;
  if (Error Failure = Launcher::create(Subject).moveInto(Runs))
    return Failure;
  Plan Base;
  Base.StepLimit = Chosen.StepLimit;
  Base.Epoch = time(nullptr);
  const Sequence Listed = Wanted.sequences(1).front();
  Expected<OrderAttempt> First = attempt(planFor(Wanted, Listed, Base));
  if (!First || First->hasHappened() || First->Done.WasInterrupted)
    return First;

  // Only a run tells which libraries the program loads. Resolve the order again
  // with their lines, and repeat the attempt if that spells a file differently.
  for (const TextId Module : First->Done.Got.Modules)
    Lines.add(textOf(Module));
  const ParsedOrder AsTried = std::exchange(Wanted, AsWritten);
  if (Error Failure = Lines.resolve(Wanted, Text, /*IsComplete=*/true))
    return Failure;
  if (std::ranges::equal(Wanted.Points, AsTried.Points, {}, &ParsedPoint::File,
                         &ParsedPoint::File))
    return First;
  return attempt(planFor(Wanted, Listed, Base));
}

static std::string describe(const Place &At) {
  return At.Line ? " at " + fileAndLine(At) : "";
}

static void describePlan(const Plan &Found) {
  for (const auto &[Early, Late] : Found.HoldBacks)
    errs() << "tmdb: holding t" << Late.Thread << " back before its lock"
           << describe(Late.At) << " until t" << Early.Thread
           << " has taken its own" << describe(Early.At) << '\n';
  if (Found.Seed)
    errs() << "tmdb: letting the threads run at random between the points "
              "(seed "
           << Found.Seed << ")\n";
  else if (Found.HoldBacks.empty())
    errs() << "tmdb: taking the unordered points in another sequence\n";
}

void Interleaver::explain(const OrderAttempt &Made) const {
  const Result &Got = Made.Done.Got;
  for (const StringRef Line : split(Got.explanation(), '\n'))
    if (!Line.empty())
      errs() << "  " << escape(Line) << '\n';
  if (Made.Done.TimedOut)
    errs() << "  The run was stopped after "
           << countOf(Chosen.Timeout.count(), "second")
           << "; --timeout allows more.\n";
  else if (Chosen.StepLimit && Got.Steps >= Chosen.StepLimit)
    errs() << "  --steps allows more than " << Chosen.StepLimit << " steps.\n";
  else if (Got.Outcome == Verdict::Running && Made.Done.Ended.status())
    errs() << "  The program ended with " << Made.Done.Ended.describe()
           << ".\n";
}

Expected<int> Interleaver::reportImpossible(OrderSearch &Search,
                                            const OrderAttempt &First) {
  const bool WasCutShort = Search.isOutOfTime();
  Expected<const ParsedPoint *> Lacking = Search.pointWithoutThread();
  if (!Lacking)
    return Lacking.takeError();
  if (*Lacking)
    return Text.error((*Lacking)->ThreadAt,
                      "t" + Twine((*Lacking)->Thread) +
                          " never starts: the program's last thread is t" +
                          Twine(Search.mostThreads()));
  errs() << "tmdb: the order is impossible in each of "
         << countOf(Search.attemptCount(), "attempt")
         << (WasCutShort ? " that --timeout allowed" : "")
         << ". In the first:\n";
  explain(First);
  return Impossible;
}

int Interleaver::report(const OrderAttempt &Made) const {
  const Run &Done = Made.Done;
  if (Done.WasInterrupted)
    return interruptedStatus();
  if (!Made.hasHappened() && !Made.hasFailed()) {
    errs() << "tmdb: the order happened in a silent run, but not in this one; "
              "does the program's input differ?\n";
    explain(Made);
    return Impossible;
  }
  if (Made.hasHappened())
    errs() << "tmdb: the order happened";
  else
    errs() << "tmdb: note: only " << Done.Got.PointsBegun << " of "
           << countOf(Wanted.Points.size(), "point") << " had begun";
  errs() << (Made.hasHappened() ? ", and then " : " when ");
  if (Done.TimedOut || Done.Got.Outcome != Verdict::Running) {
    errs() << (Done.Got.Outcome == Verdict::Deadlock
                   ? "the program deadlocked:\n"
                   : "the program was stopped:\n");
    explain(Made);
    return Done.Ended.status();
  }
  errs() << "the program ended with " << Done.Ended.describe();
  if (Done.Ended.BySignal)
    errs() << " (" << strsignal(Done.Ended.Number) << ") in t"
           << Done.Got.Running << describe(Done.Got.RunningAt);
  errs() << '\n';
  return Done.Ended.status();
}

Expected<int> Interleaver::prepare(Plan Found) const {
  Found.IsForDebugger = true;
  const int Area =
      open(Chosen.AreaPath.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  const std::shared_ptr<void> Close(nullptr, [&](void *) { close(Area); });
  if (Area < 0 || ftruncate(Area, sizeof(area::Area)) != 0)
    return systemError("write '" + Chosen.AreaPath + "'");
  if (Error Failure = writePlan(Area, Found))
    return Failure;
  return 0;
}

Expected<int> Interleaver::run(const Program &Subject) {
  Expected<OrderAttempt> First = firstAttempt(Subject);
  if (!First)
    return First.takeError();
  if (First->Done.WasInterrupted)
    return interruptedStatus();
  if (First->hasHappened() || First->hasFailed())
    return isPreparing() ? prepare(First->Tried) : report(*First);

  if (!isPreparing())
    errs() << "tmdb: the first attempt did not reach the order's end; looking "
              "for another way\n";
  OrderSearch Search(*Runs, Wanted, *First, Chosen.Timeout);
  std::optional<Plan> Found;
  if (Error Failure = Search.find().moveInto(Found))
    return Failure;
  if (Launcher::interruption())
    return interruptedStatus();
  if (!Found)
    return reportImpossible(Search, *First);
  describePlan(*Found);
  if (isPreparing())
    return prepare(*Found);
  Expected<OrderAttempt> Last = attempt(*Found);
  if (!Last)
    return Last.takeError();
  return report(*Last);
}

static void printHelp() {
  outs()
      << R"(Usage: tmdb interleave [OPTION]... ORDER|FILE -- PROGRAM [ARGUMENT]...
Runs a program so that its threads pass source lines in a given order. Build it
with -fplugin-arg-tmdb-trace. The exit status is the program's, or 1 if the
order is impossible.

  t2@a.c:10    A point: thread 2 visits that line. The main thread is t1.
  t2@a.c:10#3  Its third visit
  P, Q         P ends before Q begins
  P, {Q, R}    Q and R follow P, in either order
  P, Q; P, R   The same, as two chains that share a point

  -f FILE            Read the order from a schedule file
  --timeout SECONDS  For a run to reach the last point, and for the search if it
                     does not; 0 for none ()"
      << DefaultSeconds << R"()
  --steps N          The same for a run, in the scheduler's steps ()"
      << area::DefaultStepLimit << R"()
  --prepare AREA     Only find a plan, silently, and write it for a debugger to
                     run with TMDB_OPTIONS=schedule_area=AREA
)";
}

static Expected<ScheduleText> readOrder(StringRef File,
                                        ArrayRef<std::string> Operands) {
  if (File.empty() == Operands.empty())
    return usageError(Name, File.empty() ? "give an order before `--`"
                                         : "give an order or -f, not both");
  if (!File.empty())
    return ScheduleText::read(File);
  const std::string Order = join(Operands, " ");
  // A word with none of a point's punctuation is taken for a file's name, even
  // if there is no such file.
  if (sys::fs::exists(Order) ||
      (!Order.empty() && Order.find_first_of("@:, ") == std::string::npos))
    return ScheduleText::read(Order);
  return ScheduleText::parse("<order>", Order);
}

Expected<int> runInterleave(Arguments Given) {
  const Arguments Ours =
      Given.take_until([](StringRef Word) { return Word == "--"; });
  std::string File, AreaPath, Timeout = utostr(DefaultSeconds),
                              Steps = utostr(area::DefaultStepLimit);
  Expected<CommandLine> Line = parseCommandLine(Name, Ours,
                                                {{"-f", &File},
                                                 {"--timeout", &Timeout},
                                                 {"--steps", &Steps},
                                                 {"--prepare", &AreaPath}});
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    printHelp();
    return 0;
  }
  if (Given.size() <= Ours.size() + 1)
    return usageError(Name, "name a program to run, after `--`");
  uint32_t Seconds = 0;
  uint64_t StepLimit = 0;
  if (!to_integer(Timeout, Seconds, 10) || !to_integer(Steps, StepLimit, 10))
    return usageError(Name, "--timeout and --steps take whole numbers");

  Expected<ScheduleText> Text = readOrder(File, Line->Operands);
  if (!Text)
    return Text.takeError();
  Expected<ParsedOrder> Wanted = ParsedOrder::parse(*Text);
  if (!Wanted)
    return Wanted.takeError();
  Expected<Program> Subject = Program::find({Ours.end() + 1, Given.end()});
  if (!Subject)
    return Subject.takeError();
  for (const std::string &Input :
       {Subject->path(), File, join(Line->Operands, " ")})
    if (sys::fs::equivalent(AreaPath, Input))
      return usageError(Name, "--prepare would overwrite '" + Input + "'");
  const Settings Chosen = {std::chrono::seconds(Seconds), StepLimit, AreaPath};
  return Interleaver(Chosen, *Text, std::move(*Wanted)).run(*Subject);
}

} // namespace tmdb
