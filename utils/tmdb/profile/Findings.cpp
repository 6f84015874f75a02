// Shares the lost time out among its causes, and ranks them.

#include "utils/tmdb/profile/Findings.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

#include <map>

using namespace llvm;

namespace tmdb::profile {

static constexpr size_t MaxFindings = 30, MaxWaitersNamed = 3;
/// Shares of the time: that a healthy run may lose, or spend alone; and from
/// which a cause in the program is worth a change.
static constexpr double TolerableLoss = 0.02, TolerableSerial = 0.1,
                        NotableLoss = 0.01;
static constexpr StringRef ShortWaitsKind = "quiescence";
/// Mean times of an attempt, in nanoseconds.
static constexpr double TinyAttempt = 250, LongAttempt = 5000;
/// Waits for short blocks that average this many nanoseconds, and take this
/// share of the time, were for threads that had lost their processor.
static constexpr double DescheduledWait = 100'000, DescheduledShare = 0.1;
/// A run with fewer commits, or less time in them, cannot show that all is
/// well.
static constexpr double FewestCommits = 100, LeastTime = 10e6;
/// Conflicts explain turns if they cost each speculative commit this much of an
/// attempt's time, which is then mostly that of one without barriers.
static constexpr double LossThatExplainsTurns = 0.5;

namespace {
/// The time that blocks spent waiting because of one block.
struct Delays {
  std::map<BlockIndex, double> ByWaiter;
  double Total = 0;

  void add(BlockIndex Waiter, double Time) {
    ByWaiter[Waiter] += Time;
    Total += Time;
  }
};

class Analysis {
public:
  explicit Analysis(const Profile &Run)
      : Run(Run), ConflictCosts(Run.Blocks.size()) {}

  std::vector<Finding> run();

private:
  void blameWaits();
  void nameWaiters(Finding &To, const Delays &Caused, double Part) const;
  void addTurns(BlockIndex Index);
  void addQuiescence(BlockIndex Index, const Delays &Caused);
  void addUnexplainedWaits();
  void addConflictsAndTurnTaking(const Block &Total);

  const Profile &Run;
  /// By the block to blame, if it is known.
  std::map<std::optional<BlockIndex>, Delays> Serial, Quiescence;
  Delays ForTurns;
  std::vector<double> ConflictCosts;
  std::vector<Finding> Findings;
};
} // namespace

static double ratio(double Part, double Whole) {
  return Whole > 0 ? Part / Whole : 0;
}

static double wastedIn(const Block &Which, double Aborts) {
  return Which.Wasted * ratio(Aborts, Which.aborts());
}

static double meanAttempt(const Block &Which) {
  return ratio(double(Which.Useful) + Which.Wasted,
               double(Which.commits()) + Which.aborts() + Which.Cancels);
}

void Analysis::blameWaits() {
  for (const auto &[Index, Waiter] : enumerate(Run.Blocks))
    for (const Wait &Each : Waiter.Waits) {
      std::optional<BlockIndex> Culprit = Each.For;
      if (Each.Kind == WaitKind::Quiescence)
        Quiescence[Culprit].add({Index}, Each.Time);
      if (Each.IsForTurn)
        ForTurns.add({Index}, Each.Time);
      if (Each.Kind != WaitKind::SerialLock || Each.IsForTurn)
        continue;
      // A block that is to run alone first waits for the others to end.
      if (!Culprit || Run[*Culprit].Turns.empty())
        Culprit = Waiter.Turns.empty() ? std::nullopt
                                       : std::optional(BlockIndex{Index});
      Serial[Culprit].add({Index}, Each.Time);
    }
}

void Analysis::nameWaiters(Finding &To, const Delays &Caused,
                           double Part) const {
  std::multimap<double, BlockIndex, std::greater<>> Ranked;
  for (const auto &[Waiter, Time] : Caused.ByWaiter)
    Ranked.emplace(Time * Part, Waiter);
  size_t Named = 0;
  for (const auto &[Time, Waiter] : Ranked) {
    if (Named++ == MaxWaitersNamed)
      break;
    To.Detail.push_back(describe(Run[Waiter]) + " waited " +
                        describeTime(Time));
    To.involve(Waiter);
  }
}

static Finding explainTurn(const Block &Which, const Turn &Alone) {
  const std::string Cause =
      Alone.Call.value_or("operation") + " at " + describe(Alone.At);
  Finding Result;
  Result.Kind = "serialization";
  Result.Title = (Alone.Call || Alone.At ? "The " : "An ") + Cause +
                 " serializes " + describe(Which);
  Result.Detail = {"It ran alone for this " +
                   (Alone.Count == 1 ? "once" : countOf(Alone.Count, "time")) +
                   " in " + countOf(Which.commits(), "commit")};
  Result.Advice =
      Alone.Mode == RunMode::Exclusive
          ? "A library function in the block needs all other transactions to "
            "stop. Call it before the block; if it initializes a local static, "
            "do that before the threads start."
          : "The " + Cause +
                " cannot be undone, so all other transactions stop for it. "
                "Move it out of the block, or defer it with tmdb_on_commit. A "
                "function of your own can be made transaction_safe instead.";
  Result.involve(Alone.At);
  Result.involve(Which.At);
  return Result;
}

void Analysis::addTurns(BlockIndex Index) {
  const Block &Which = Run[Index];
  const Delays &Caused = Serial[Index];
  std::map<RunMode, double> InMode;
  double All = 0;
  for (const Turn &Each : Which.Turns) {
    InMode[Each.Mode] += Each.Count;
    All += Each.Count;
  }
  for (const Turn &Each : Which.Turns) {
    const double Part = ratio(Each.Count, All);
    // It was conflicts that made the block run alone.
    if (Each.Mode == RunMode::Progress && Which.conflictAborts()) {
      ConflictCosts[Index.Value] += Caused.Total * Part;
      continue;
    }
    if (Each.Mode == RunMode::Progress) {
      for (const auto &[Waiter, Time] : Caused.ByWaiter)
        Serial[std::nullopt].add(Waiter, Time * Part);
      continue;
    }
    const double Restarts = Which.aborts(Each.Mode == RunMode::Exclusive
                                             ? AbortCause::Exclusive
                                             : AbortCause::Irrevocable) *
                            ratio(Each.Count, InMode[Each.Mode]);
    const double Wasted = wastedIn(Which, Restarts);
    Finding &New = Findings.emplace_back(explainTurn(Which, Each));
    New.Cost = toCount(Caused.Total * Part + Wasted);
    New.involve(Index);
    if (Restarts >= 1)
      New.Detail.push_back("Starting again alone threw away " +
                           countOf(toCount(Restarts), "attempt") + " and " +
                           describeTime(Wasted));
    nameWaiters(New, Caused, Part);
  }
}

void Analysis::addQuiescence(BlockIndex Index, const Delays &Caused) {
  const Block &Which = Run[Index];
  Finding &New = Findings.emplace_back();
  New.Kind = "long_transaction";
  New.Title = "The long block " + describe(Which) + " makes writers wait";
  New.Detail = {
      "An attempt takes " + describeTime(meanAttempt(Which)) + " and reads " +
      countOf(toCount(Which.Reads.Mean + 0.5), "word") + ", on average"};
  New.Advice =
      "A writer's commit waits for running blocks that may have read its data "
      "(quiescence). Split this block, or move its slow work "
      "out. If no thread uses or frees data outside transactions after "
      "unlinking it, privatization=0 removes the wait.";
  New.Cost = toCount(Caused.Total);
  New.involve(Index);
  New.involve(Which.At);
  nameWaiters(New, Caused, 1);
}

void Analysis::addUnexplainedWaits() {
  const auto Add = [&](const Delays &Caused, StringRef Kind, StringRef Title,
                       StringRef Advice) {
    if (Caused.Total <= 0)
      return;
    Finding &New = Findings.emplace_back();
    New.Kind = Kind;
    New.Title = Title;
    New.Advice = Advice;
    New.Cost = toCount(Caused.Total);
    nameWaiters(New, Caused, 1);
  };
  Add(Serial[std::nullopt], "serial_wait",
      "Blocks waited for one that ran alone, but not because of a call",
      "This happens once when a second thread starts to use transactions, "
      "and when a log cannot grow.");
  Add(Quiescence[std::nullopt], ShortWaitsKind,
      "Commits waited for other short transactions to end",
      "A writer's commit waits for running blocks that may have read its data "
      "(quiescence), even without a conflict. That takes long if a thread has "
      "lost its processor, so run no more threads than there are free cores. "
      "Fewer, larger blocks wait less often. If no thread uses or frees data "
      "outside transactions after unlinking it, privatization=0 removes the "
      "wait.");
}

/// Threads that take turns no longer conflict, but wait instead. They still
/// speculate now and then, which shows whether conflicts are the reason.
void Analysis::addConflictsAndTurnTaking(const Block &Total) {
  std::vector<Finding> Conflicts = findConflicts(Run, ConflictCosts);
  double Lost = 0;
  for (const Finding &Each : Conflicts)
    Lost += Each.Cost;
  const std::string Solo =
      describeShare(Total.commits(RunMode::Solo), Total.commits()) +
      " of the commits ran solo";
  const uint64_t Speculated = Total.commits(RunMode::Speculative);
  if (ratio(Lost, Speculated) > LossThatExplainsTurns * meanAttempt(Total)) {
    for (Finding &Each : Conflicts)
      if (const uint64_t Part = toCount(ForTurns.Total * Each.Cost / Lost)) {
        Each.Cost += Part;
        Each.Detail.push_back("To avoid conflicts the threads took turns (" +
                              Solo + ")");
        Each.Detail.push_back(describeTime(Part) +
                              " of this cost is waiting for those turns");
      }
  } else if (ForTurns.Total > 0) {
    Finding &New = Findings.emplace_back();
    New.Kind = "taking_turns";
    New.Title = "The threads took turns to run their blocks";
    New.Detail = {Solo + ", and an attempt takes " +
                  describeTime(meanAttempt(Total)) + " on average"};
    New.Advice =
        Speculated
            ? "The runtime measured that to be faster than speculating, though "
              "conflicts cost little. So the barriers and the commit cost more "
              "than the other cores gain. Read and write fewer words in each "
              "block, or do more work outside blocks. To see where speculation "
              "loses its time, profile with turns=never."
            : "No block speculated, so conflicts could not show. To see them, "
              "profile with turns=never.";
    New.Cost = toCount(ForTurns.Total);
    nameWaiters(New, ForTurns, 1);
  }
  append_range(Findings, Conflicts);
}

/// Every program with writers has these waits, so they would hide what is
/// particular to this one.
static void demoteShortWaits(std::vector<Finding> &Findings) {
  const auto Waits =
      std::ranges::find(Findings, ShortWaitsKind, &Finding::Kind);
  if (Waits == Findings.end())
    return;
  const auto Minor =
      std::find_if(Waits + 1, Findings.end(),
                   [](const Finding &It) { return It.Share < NotableLoss; });
  if (Minor != Waits + 1)
    Waits->Detail.emplace_back("Ranked below cheaper findings, since all "
                               "programs that share written data have these "
                               "waits");
  std::rotate(Waits, Waits + 1, Minor);
}

/// If not, threads are losing their processors inside transactions.
static bool isQuiescenceBrief(const Block &Total) {
  return ratio(Total.waited(WaitKind::Quiescence), Total.commits()) <
         std::max(TinyAttempt, meanAttempt(Total));
}

/// Threads that take turns on a processor seldom meet, and so seldom conflict.
static std::optional<Finding> explainSharedProcessor(const Block &Total) {
  double Count = 0;
  for (const Wait &Each : Total.Waits)
    if (Each.Kind == WaitKind::Quiescence)
      Count += Each.Count;
  const double Waited = Total.waited(WaitKind::Quiescence);
  if (ratio(Waited, Total.time()) < DescheduledShare ||
      ratio(Waited, Count) < DescheduledWait)
    return std::nullopt;
  Finding Result;
  Result.Kind = "shared_processor";
  Result.Title = "The threads seem to have shared a processor, so this run may "
                 "not be representative";
  Result.Detail = {countOf(toCount(Count), "wait") + " for quiescence took " +
                   describeTime(Waited / Count) +
                   " on average; an attempt takes " +
                   describeTime(meanAttempt(Total))};
  Result.Advice = "Threads that take turns hardly overlap, which hides their "
                  "conflicts. Profile again with a free core for each thread.";
  return Result;
}

static std::optional<Finding> explainShortRun(const Block &Total) {
  if (Total.commits() >= FewestCommits && Total.time() >= LeastTime)
    return std::nullopt;
  Finding Result;
  Result.Kind = "short_run";
  Result.Title = "The run was too short to tell whether anything is wrong";
  Result.Detail = {"It spent " + describeTime(Total.time()) + " in " +
                   countOf(Total.commits(), "commit")};
  Result.Advice = "Conflicts show only once threads have overlapped for a "
                  "while. Profile a run with at least " +
                  countOf(toCount(FewestCommits), "commit") + " and " +
                  describeTime(LeastTime) + " in transactions.";
  return Result;
}

static Finding explainHealth(const Block &Total, double Lost) {
  Finding Result;
  Result.Kind = "no_problem";
  Result.Title =
      "Nothing is wrong: conflicts, serial mode and long blocks cost " +
      describeShare(Lost, Total.time()) + " of the time";
  Result.Detail = {"An attempt takes " + describeTime(meanAttempt(Total)) +
                   " on average"};
  if (Total.commits(RunMode::Solo) == Total.commits())
    Result.Advice =
        "Only one thread at a time used transactions, so they could "
        "not conflict. Profile a run with more threads.";
  else if (meanAttempt(Total) < TinyAttempt)
    Result.Advice = "The blocks are merely tiny, so beginning and committing "
                    "them is most of their cost, and a mutex or an atomic may "
                    "be faster. Do more work in each block.";
  else
    Result.Advice =
        "What remains is the blocks' own work, and a barrier for "
        "each access. Move work that needs no isolation out of them.";
  return Result;
}

std::vector<Finding> Analysis::run() {
  blameWaits();
  for (const auto &[Index, Each] : enumerate(Run.Blocks)) {
    ConflictCosts[Index] =
        wastedIn(Each, Each.conflictAborts()) + Each.waited(WaitKind::Lock);
    addTurns({Index});
    const Delays &Caused = Quiescence[BlockIndex{Index}];
    if (Caused.Total > 0 && meanAttempt(Each) >= LongAttempt)
      addQuiescence({Index}, Caused);
    else
      for (const auto &[Waiter, Time] : Caused.ByWaiter)
        Quiescence[std::nullopt].add(Waiter, Time);
  }
  addUnexplainedWaits();
  const Block Total = Run.total();
  addConflictsAndTurnTaking(Total);
  sort(Findings, [](const Finding &Left, const Finding &Right) {
    return std::tie(Right.Cost, Left.Title) < std::tie(Left.Cost, Right.Title);
  });

  double Lost = 0, InShortWaits = 0;
  for (Finding &Each : Findings) {
    Each.Share = std::min(ratio(Each.Cost, Total.time()), 1.0);
    (Each.Kind == ShortWaitsKind ? InShortWaits : Lost) += Each.Cost;
  }
  demoteShortWaits(Findings);
  // Blocks that mostly run alone cannot scale, even if nobody waited this time.
  const bool IsSerial = ratio(Total.Serial, Total.Useful) >= TolerableSerial;
  if (Total.commits() && !IsSerial &&
      ratio(Lost, Total.time()) < TolerableLoss) {
    Lost += isQuiescenceBrief(Total) ? 0 : InShortWaits;
    if (std::optional<Finding> Doubt = explainSharedProcessor(Total))
      Findings.insert(Findings.begin(), std::move(*Doubt));
    else if (ratio(Lost, Total.time()) < TolerableLoss)
      Findings.insert(Findings.begin(), explainShortRun(Total).value_or(
                                            explainHealth(Total, Lost)));
  }
  Findings.resize(std::min(Findings.size(), MaxFindings));
  return std::move(Findings);
}

std::vector<Finding> findProblems(const Profile &Run) {
  return Analysis(Run).run();
}

} // namespace tmdb::profile
