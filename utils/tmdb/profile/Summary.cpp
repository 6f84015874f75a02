// Prints a profile's totals, findings and blocks for a terminal.

#include "rdm/reports/Text.h"
#include "utils/tmdb/profile/Findings.h"
#include "utils/tmdb/profile/Reports.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Format.h"

using namespace llvm;

namespace tmdb::profile {

static constexpr size_t FindingsShown = 5, BlocksShown = 20, LineWidth = 80;
/// A finding other than the first is shown only if it has this share of the
/// time.
static constexpr double LeastShareShown = 0.01;

static void printWrapped(raw_ostream &Out, StringRef Lead, StringRef Text) {
  Out << Lead;
  size_t Column = Lead.size();
  for (const StringRef Word : split(Text, ' ')) {
    if (Column > Lead.size() && Column + 1 + Word.size() > LineWidth) {
      (Out << '\n').indent(Lead.size());
      Column = Lead.size();
    } else if (Column > Lead.size()) {
      Out << ' ';
      ++Column;
    }
    Out << Word;
    Column += Word.size();
  }
  Out << '\n';
}

/// As in `3 timeout, 1 retry`.
static std::string listCounts(ArrayRef<uint64_t> Counts,
                              ArrayRef<StringRef> Names) {
  std::vector<std::string> Parts;
  for (const auto [Count, Name] : zip(Counts, Names))
    if (Count)
      Parts.push_back(utostr(Count) + " " + Name.str());
  return join(Parts, ", ");
}

static void printTotals(raw_ostream &Out, const Block &Total) {
  Out << "Commits: " << Total.commits();
  if (Total.commits())
    Out << " (" << listCounts(Total.Commits, namesOf(RunMode())) << ')';
  if (Total.HardwareCommits)
    Out << ", of which " << Total.HardwareCommits << " in emulated hardware";
  Out << "\nAborts:  " << Total.aborts();
  if (Total.aborts())
    Out << " (" << listCounts(Total.Aborts, namesOf(Outcome::Commit)) << ')';
  if (Total.Cancels)
    Out << "\nCancels: " << Total.Cancels;

  Out << "\n\nTime in transactions, over all threads: "
      << describeTime(Total.time()) << '\n';
  const auto Print = [&](StringRef What, uint64_t Time) {
    if (Time)
      Out << right_justify(describeShare(Time, Total.time()), 6)
          << right_justify(describeTime(Time), 10) << "  " << What << '\n';
  };
  Print("useful", Total.Useful);
  Print("wasted in attempts that aborted", Total.Wasted);
  Print("waiting after conflicts", Total.waited(WaitKind::Lock));
  Print("waiting for a turn to run solo", Total.waitedForTurns());
  Print("waiting for serial mode",
        Total.waited(WaitKind::SerialLock) - Total.waitedForTurns());
  Print("waiting for readers after a commit (quiescence)",
        Total.waited(WaitKind::Quiescence));
  if (const uint64_t Asleep = Total.waited(WaitKind::Change))
    Out << "Not counted: " << describeTime(Asleep) << " asleep in tmdb_retry\n";
}

static void printFindings(raw_ostream &Out, ArrayRef<Finding> Findings) {
  size_t Shown = 0;
  for (const Finding &Each : Findings.take_front(FindingsShown)) {
    if (Shown && Each.Share < LeastShareShown)
      break;
    Out << '\n' << ++Shown << ". " << Each.Title << '\n';
    if (Each.Cost)
      Out << "   Cost: " << describeTime(Each.Cost) << ", "
          << describeShare(Each.Share, 1) << " of the time in transactions\n";
    for (const std::string &Line : Each.Detail)
      Out << "   " << Line << '\n';
    printWrapped(Out, "   Advice: ", Each.Advice);
  }
  if (Shown < Findings.size())
    Out << "\n--json and --html have "
        << countOf(Findings.size() - Shown, "smaller finding") << ".\n";
}

static std::string describeSizes(const Block &Of, const SetSize &Sizes) {
  if (!Of.commits(RunMode::Speculative))
    return "-";
  return utostr(toCount(Sizes.Mean + 0.5)) + "/" + utostr(Sizes.Max);
}

static void printBlocks(raw_ostream &Out, ArrayRef<Block> Blocks) {
  Table Times({"Block", "Commits", "Alone", "Aborts", "Useful", "Wasted",
               "Waiting", "Reads", "Writes"});
  Table Causes({"Block", "Most retries", "Cancels", "Aborts by cause"});
  bool HasCauses = false;
  for (const Block &Each : Blocks.take_front(BlocksShown)) {
    Times.add({describe(Each), utostr(Each.commits()),
               utostr(Each.commits() - Each.commits(RunMode::Speculative)),
               utostr(Each.aborts()), describeTime(Each.Useful),
               describeTime(Each.Wasted), describeTime(Each.Waiting),
               describeSizes(Each, Each.Reads),
               describeSizes(Each, Each.Writes)});
    if (!Each.aborts() && !Each.Cancels)
      continue;
    HasCauses = true;
    Causes.add({describe(Each), utostr(Each.MostRetries),
                Each.Cancels ? utostr(Each.Cancels) : "",
                listCounts(Each.Aborts, namesOf(Outcome::Commit))});
  }
  Times.print(Out << '\n');
  Out << "Reads and writes are the mean/most of a commit.\n";
  if (Blocks.size() > BlocksShown)
    Out << "--json and --html have "
        << countOf(Blocks.size() - BlocksShown, "more block") << ".\n";
  if (HasCauses)
    Causes.print(Out << '\n');
}

void writeSummary(raw_ostream &Out, const Profile &Run) {
  Out << "Profile of `" << join(Run.Command, " ")
      << "`: " << describeTime(Run.Duration) << ", "
      << (Run.End == "running" ? "and still running when this was written"
                               : "ended by " + Run.End)
      << '\n';
  if (Run.Blocks.empty()) {
    Out << (Run.IsIncomplete ? "No transaction was counted.\n"
                             : "No transaction ran.\n");
  } else {
    if (Run.Algorithm)
      Out << "Algorithm: " << *Run.Algorithm << '\n';
    printTotals(Out, Run.total());
    printFindings(Out, findProblems(Run));
    printBlocks(Out, Run.Blocks);
  }
  if (!Run.Notes.empty())
    Out << '\n';
  for (const std::string &Note : Run.Notes)
    printWrapped(Out, "Note: ", Note);
}

} // namespace tmdb::profile
