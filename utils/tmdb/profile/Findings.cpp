// Shares the lost time out among its causes, and ranks them.

#include "utils/tmdb/profile/Findings.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

#include <map>

using namespace llvm;

namespace tmdb::profile {

static constexpr size_t MaxFindings = 30, MaxWaitersNamed = 3,
                        MaxObstaclesNamed = 3;
/// A healthy run loses less than TolerableLoss of its time, and runs less than
/// TolerableSerial of its useful time in serial mode. A finding that costs
/// NotableLoss or more is worth a change to the program.
static constexpr double TolerableLoss = 0.02, TolerableSerial = 0.1,
                        NotableLoss = 0.01;
static constexpr StringRef ShortWaitsKind = "quiescence";
/// An attempt is tiny or long by these mean times, in nanoseconds.
static constexpr double TinyAttempt = 250, LongAttempt = 5000;
/// If waits for quiescence average this many nanoseconds and take this share of
/// the time, they are taken to be for threads that had lost their processor.
static constexpr double DescheduledWait = 100'000, DescheduledShare = 0.1;
/// A run with fewer commits, or less time in them, cannot show that all is
/// well.
static constexpr double FewestCommits = 100, LeastTime = 10e6;
/// Conflicts and serializing calls are taken to be why threads took turns if,
/// for each speculative commit, they cost the first of these fractions of a
/// mean attempt. When threads take turns most attempts run solo, so that mean
/// is close to the time without barriers. A cause that costs the second
/// fraction is at least mentioned.
static constexpr double LossThatExplainsTurns = 0.5, LossWorthMention = 0.02;
static constexpr StringRef SerializationKind = "serialization";
/// Timing a barrier would cost more than the barrier, so the user must compare.
static constexpr StringRef HowToTimeBarriers =
    " To see what the barriers cost, time a run on one thread with and without "
    "TMDB_OPTIONS=solo=0.";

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

/// First blames each wait on a block, and then makes findings from each block's
/// serial runs, quiescence and conflicts.
class Analysis {
public:
  explicit Analysis(const Profile &Run)
      : Run(Run), ConflictCosts(Run.Blocks.size()) {}

  std::vector<Finding> run();

private:
  void blameWaits();
  void nameWaiters(Finding &To, const Delays &Caused, double Part) const;
  void addSerialization(BlockIndex Index);
  void addQuiescence(BlockIndex Index, const Delays &Caused);
  void addUnexplainedWaits();
  void addTurnTaking(const Block &Total, ArrayRef<Finding *> Obstacles);
  void addConflictsAndTurnTaking(const Block &Total);

  const Profile &Run;
  /// The waits for serial mode and for quiescence, by the block to blame. Those
  /// that are blamed on no block are under the empty key.
  std::map<std::optional<BlockIndex>, Delays> Serial, Quiescence;
  /// The waits for turns to run solo.
  Delays ForTurns;
  /// For each block, the time that was lost because of its conflicts.
  std::vector<double> ConflictCosts;
  std::vector<Finding> Findings;
};
} // namespace

static double ratio(double Part, double Whole) {
  return Whole > 0 ? Part / Whole : 0;
}

static bool costsMore(const Finding &Left, const Finding &Right) {
  return std::tie(Right.Cost, Left.Title) < std::tie(Left.Cost, Right.Title);
}

static double wastedIn(const Block &Which, double Aborts) {
  return Which.Wasted * ratio(Aborts, Which.aborts());
}

static double meanAttempt(const Block &Which) {
  return ratio(double(Which.Useful) + Which.Wasted,
               double(Which.commits()) + Which.aborts() + Which.Cancels);
}

static std::string describeAttempt(const Block &Which) {
  std::string Text =
      "An attempt takes " + describeTime(meanAttempt(Which)) + " on average";
  if (const uint64_t Barriers =
          toCount(Which.Reads.Mean + Which.Writes.Mean + 0.5))
    Text +=
        ", and passes " + countOf(Barriers, "barrier") + " if it speculates";
  return Text;
}

static std::string describeSoloShare(const Block &Total) {
  return describeShare(Total.commits(RunMode::Solo), Total.commits()) +
         " of the commits ran solo";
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
      // If the block that was waited for never needed serial mode, the waiter
      // is to blame if it did: it was waiting for the others to end, so that it
      // could run alone.
      if (!Culprit || Run[*Culprit].SerialRuns.empty())
        Culprit = Waiter.SerialRuns.empty() ? std::nullopt
                                            : std::optional(BlockIndex{Index});
      Serial[Culprit].add({Index}, Each.Time);
    }
}

/// Adds a line for each of the blocks that waited longest. Part is the fraction
/// of the delays that the finding accounts for.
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

static Finding explainSerialRun(const Block &Which, const SerialRun &Alone) {
  // A stand-in of a library function gives its reason, but knows no place.
  const std::string Cause =
      Alone.Call && !Alone.At
          ? *Alone.Call
          : Alone.Call.value_or("operation") + " at " + describe(Alone.At);
  Finding Result;
  Result.Kind = SerializationKind;
  Result.Title = (Alone.Call || Alone.At ? "The " : "An ") + Cause +
                 " serializes " + describe(Which);
  // A solo block is alone already, so nothing notices that it makes the call.
  const uint64_t Solo = Which.commits(RunMode::Solo);
  Result.Detail = {
      "It ran alone for this " +
      (Alone.Count == 1 ? "once" : countOf(Alone.Count, "time")) + " in " +
      countOf(Which.commits() - Solo, "commit") +
      (Solo ? ", not counting " + utostr(Solo) + " that ran solo" : "")};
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

/// Shares the waits that a block caused by running in serial mode among its
/// reasons for doing so, by their counts.
void Analysis::addSerialization(BlockIndex Index) {
  const Block &Which = Run[Index];
  const Delays &Caused = Serial[Index];
  std::map<RunMode, double> InMode;
  double All = 0;
  for (const SerialRun &Each : Which.SerialRuns) {
    InMode[Each.Mode] += Each.Count;
    All += Each.Count;
  }
  for (const SerialRun &Each : Which.SerialRuns) {
    const double Part = ratio(Each.Count, All);
    // Repeated conflicts made the block run alone, so they bear the cost.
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
    Finding &New = Findings.emplace_back(explainSerialRun(Which, Each));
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

/// The finding for turns that no other finding explains. The obstacles cost
/// little in total only because few commits speculated, so it names those that
/// would matter if all did.
void Analysis::addTurnTaking(const Block &Total,
                             ArrayRef<Finding *> Obstacles) {
  Finding New;
  New.Kind = "taking_turns";
  New.Title = "The threads took turns to run their blocks";
  New.Detail = {describeSoloShare(Total), describeAttempt(Total)};
  New.Cost = toCount(ForTurns.Total);
  nameWaiters(New, ForTurns, 1);
  const uint64_t Speculated = Total.commits(RunMode::Speculative);
  bool HasObstacles = false;
  for (const Finding *Each : Obstacles.take_front(MaxObstaclesNamed)) {
    const double Loss = ratio(Each->Cost, Speculated);
    if (Loss <= LossWorthMention * meanAttempt(Total))
      break;
    HasObstacles = true;
    New.Detail.push_back("Speculating also lost " + describeTime(Loss) +
                         " a commit to this: " + Each->Title);
  }
  if (!Speculated) {
    New.Advice = "No block speculated, so conflicts could not show. To see "
                 "them, profile with turns=never.";
  } else {
    New.Advice = "The runtime measured that to be faster than speculating, "
                 "mainly because a solo block needs no barriers. Read and "
                 "write fewer words in each block, do more work outside "
                 "blocks, or use a mutex for each part of the data." +
                 HowToTimeBarriers.str();
    if (HasObstacles)
      New.Advice +=
          " To see the other losses in full, profile with turns=never.";
  }
  Findings.push_back(std::move(New));
}

/// Threads that take turns no longer meet the *obstacles* to speculating, which
/// are conflicts and serializing calls, but wait for each other instead. They
/// still speculate now and then, and the cost of the obstacles in those trials
/// shows whether they are the reason for the turns.
void Analysis::addConflictsAndTurnTaking(const Block &Total) {
  const size_t FirstConflict = Findings.size();
  append_range(Findings, findConflicts(Run, ConflictCosts));
  if (ForTurns.Total <= 0)
    return;
  std::vector<Finding *> Obstacles;
  double Lost = 0;
  for (const auto &[Index, Each] : enumerate(Findings))
    if (Index >= FirstConflict || Each.Kind == SerializationKind) {
      Obstacles.push_back(&Each);
      Lost += Each.Cost;
    }
  if (ratio(Lost, Total.commits(RunMode::Speculative)) <=
      LossThatExplainsTurns * meanAttempt(Total)) {
    sort(Obstacles, [](const Finding *Left, const Finding *Right) {
      return costsMore(*Left, *Right);
    });
    return addTurnTaking(Total, Obstacles);
  }
  for (Finding *Each : Obstacles)
    if (const uint64_t Part = toCount(ForTurns.Total * Each->Cost / Lost)) {
      Each->Cost += Part;
      Each->Detail.push_back("To avoid this the threads took turns (" +
                             describeSoloShare(Total) + ")");
      Each->Detail.push_back(describeTime(Part) +
                             " of this cost is waiting for those turns");
    }
}

/// Moves the finding about waits for short transactions below all that have a
/// notable cost. Every program with writers has those waits, so they would hide
/// what is particular to this one.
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

/// Whether a commit waits for quiescence no longer, on average, than an attempt
/// takes. Longer waits mean that threads lose their processors in transactions.
static bool isQuiescenceBrief(const Block &Total) {
  return ratio(Total.waited(WaitKind::Quiescence), Total.commits()) <
         std::max(TinyAttempt, meanAttempt(Total));
}

/// Threads that share a processor seldom run at the same time, and so seldom
/// conflict. This returns a warning of that, if the waits suggest it.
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
  Result.Advice = "Threads on one processor hardly overlap, which hides their "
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

static Finding explainNoProblem(const Block &Total, double Lost) {
  Finding Result;
  Result.Kind = "no_problem";
  Result.Title =
      "Nothing is wrong: conflicts, serial mode and long blocks cost " +
      describeShare(Lost, Total.time()) + " of the time";
  Result.Detail = {describeAttempt(Total)};
  if (Total.commits(RunMode::Solo) == Total.commits())
    Result.Advice =
        "Only one thread at a time used transactions, so they could "
        "not conflict. Profile a run with more threads.";
  else if (meanAttempt(Total) < TinyAttempt)
    Result.Advice =
        "The blocks are merely tiny, so beginning them, their barriers and "
        "their commits are most of their cost. A mutex for each part of the "
        "data, or an atomic, may be faster." +
        HowToTimeBarriers.str();
  else
    Result.Advice =
        "What remains is the blocks' own work, and a barrier for "
        "each access. Move work that needs no isolation out of them." +
        HowToTimeBarriers.str();
  return Result;
}

std::vector<Finding> Analysis::run() {
  blameWaits();
  for (const auto &[Index, Each] : enumerate(Run.Blocks)) {
    ConflictCosts[Index] =
        wastedIn(Each, Each.conflictAborts()) + Each.waited(WaitKind::Lock);
    addSerialization({Index});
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
  sort(Findings, costsMore);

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
                                            explainNoProblem(Total, Lost)));
  }
  Findings.resize(std::min(Findings.size(), MaxFindings));
  return std::move(Findings);
}

std::vector<Finding> findProblems(const Profile &Run) {
  return Analysis(Run).run();
}

} // namespace tmdb::profile
