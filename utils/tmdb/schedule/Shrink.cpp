// Shrinks a failing run by delta debugging. It drops or changes deviations, and
// keeps each shorter schedule that still fails in the same way. If many
// deviations remain, it looks for the same failure with a brief exhaustive
// search.

#include "utils/tmdb/schedule/Search.h"

using namespace llvm;
using namespace std::chrono;

namespace tmdb::schedule {

static constexpr unsigned MostTrials = 3;
/// Trying every pair is quadratic.
static constexpr size_t MostForPairs = 16;
/// Trying each pair of threads is quadratic too.
static constexpr uint32_t MostThreadsToSwap = 4;

namespace {
/// Bounds the work by counting runs, steps and timeouts. A limit on real time
/// would make the result depend on the machine and its load.
class Budget {
public:
  explicit Budget(milliseconds Timeout) : Timeout(Timeout) {}

  bool isSpent() const {
    return Runs >= MostRuns || Steps >= MostSteps || Waited >= LongestWait;
  }
  void countRun() { ++Runs; }
  void charge(const Run &Done) {
    if (Done.TimedOut)
      Waited += Timeout;
    else
      Steps += Done.Got.Steps;
  }

private:
  static constexpr uint64_t MostRuns = 2000, MostSteps = 100'000'000;
  static constexpr seconds LongestWait = 30s;

  const milliseconds Timeout;
  uint64_t Runs = 0, Steps = 0;
  milliseconds Waited = 0ms;
};

class Shrinker {
public:
  Shrinker(Explorer &Runs, const Finding &Original)
      : Runs(Runs), Failure(failureOf(Original.Done)), Best(Original.Done),
        Work(Runs.timeout()) {}

  /// The run with the fewest deviations.
  Run shrink();

private:
  size_t size() const { return Best.Got.Deviations.size(); }
  bool canGoOn() const {
    return size() && !Work.isSpent() && !Launcher::interruption();
  }
  std::vector<Deviation> without(size_t Begin, size_t Count) const;
  bool attempt(std::vector<Deviation> Candidate);
  bool keepIfShorter(Run Done);
  void simplify();
  bool searchAfresh();
  bool dropChunks();
  bool dropDetour();
  bool dropPair();
  bool keepOne();
  bool swapThreads();
  bool moveEarlier();

  Explorer &Runs;
  const std::string Failure;
  Run Best;
  Budget Work;
};
} // namespace

std::vector<Deviation> Shrinker::without(size_t Begin, size_t Count) const {
  std::vector<Deviation> Rest = Best.Got.Deviations;
  Rest.erase(Rest.begin() + Begin,
             Rest.begin() + std::min(Begin + Count, size()));
  return Rest;
}

/// A run is shorter if it has fewer forced switches, or as many of those and
/// fewer switches in all.
static std::pair<size_t, size_t> lengthOf(const Run &Done) {
  return {Done.Got.Deviations.size(), Done.Got.Switches.size()};
}

bool Shrinker::attempt(std::vector<Deviation> Candidate) {
  if (!canGoOn())
    return false;
  Work.countRun();
  Runs.progress().update("shrinking a failure: " + Twine(size()) +
                         " switches left");
  Plan Wanted = Runs.base();
  Wanted.Deviations = std::move(Candidate);
  // A candidate that ends in an error is merely no better.
  std::optional<Run> Done = expectedToOptional(Runs.runAside(Wanted));
  if (!Done)
    return false;
  Work.charge(*Done);
  return keepIfShorter(std::move(*Done));
}

bool Shrinker::keepIfShorter(Run Done) {
  if (failureOf(Done) != Failure || lengthOf(Done) >= lengthOf(Best))
    return false;
  Best = std::move(Done);
  return true;
}

bool Shrinker::dropChunks() {
  const size_t Before = size();
  for (size_t Chunk = size(); canGoOn(); Chunk = (Chunk + 1) / 2) {
    // Work from the end, since dropping a deviation upsets only the later ones.
    for (size_t End = size(); End && canGoOn();) {
      const size_t Begin = End - std::min(End, Chunk);
      attempt(without(Begin, End - Begin));
      End = std::min(Begin, size());
    }
    if (Chunk == 1)
      break;
  }
  return size() < Before;
}

/// Turns a switch to one thread, and from there to another, into one switch.
bool Shrinker::dropDetour() {
  for (size_t Index = 1; Index < size() && canGoOn(); ++Index) {
    std::vector<Deviation> Candidate = without(Index, 1);
    Candidate[Index - 1].To = Best.Got.Deviations[Index].To;
    Candidate[Index - 1].How = Best.Got.Deviations[Index].How;
    if (attempt(std::move(Candidate)))
      return true;
  }
  return false;
}

/// Drops two deviations at once, since a switch away and the switch back may
/// each be needed while the other is there.
bool Shrinker::dropPair() {
  if (size() > MostForPairs)
    return false;
  for (size_t Second = 1; Second < size(); ++Second)
    for (size_t First = 0; First != Second; ++First) {
      std::vector<Deviation> Candidate = without(Second, 1);
      Candidate.erase(Candidate.begin() + First);
      if (attempt(std::move(Candidate)))
        return true;
    }
  return false;
}

/// Tries each deviation alone, with each thread as its target. The other
/// deviations may only have served to get that thread started.
bool Shrinker::keepOne() {
  if (size() < 2 || size() > MostForPairs)
    return false;
  for (size_t Index = 0; Index != size(); ++Index)
    for (uint32_t To = 1; To <= Best.Got.ThreadCount && canGoOn(); ++To) {
      Deviation Only = Best.Got.Deviations[Index];
      Only.To = To;
      Only.How = Manner::Plain;
      if (To != Only.When.Thread && attempt({Only}))
        return true;
    }
  return false;
}

/// Tries each deviation alone, between each pair of threads. Threads that run
/// the same code can swap roles, which may save the switch that let the later
/// thread go first.
bool Shrinker::swapThreads() {
  const uint32_t Threads = std::min(Best.Got.ThreadCount, MostThreadsToSwap);
  if (size() < 2 || size() > MostForPairs)
    return false;
  for (size_t Index = 0; Index != size(); ++Index)
    for (uint32_t From = 1; From <= Threads; ++From) {
      Deviation Only = Best.Got.Deviations[Index];
      if (std::exchange(Only.When.Thread, From) == From)
        continue;
      for (Only.To = 1; Only.To <= Threads; ++Only.To)
        if (Only.To != From && attempt({Only}))
          return true;
    }
  return false;
}

/// Moves a deviation a few steps earlier. A thread that is preempted inside a
/// block, or with a lock, makes others wait, and each wait is a switch that an
/// earlier preemption may avoid.
bool Shrinker::moveEarlier() {
  constexpr uint64_t MostSteps = 6;
  if (size() > MostForPairs)
    return false;
  for (size_t Index = 0; Index != size(); ++Index) {
    std::vector<Deviation> Candidate = Best.Got.Deviations;
    Moment &When = Candidate[Index].When;
    for (uint64_t Steps = 0; Steps != MostSteps && When.Step > 1; ++Steps) {
      When = {When.Thread, 0, When.Step - 1};
      if (attempt(Candidate))
        return true;
    }
  }
  return false;
}

void Shrinker::simplify() {
  while (dropChunks() || dropDetour() || dropPair() || keepOne() ||
         swapThreads() || moveEarlier())
    ;
}

/// A deviation names its moment by a count of the thread's steps. Where
/// transactions conflict, dropping a deviation also drops the steps of an
/// aborted attempt, so all later deviations miss their moments and none can be
/// dropped. An exhaustive search starts from no deviations, and avoids that.
bool Shrinker::searchAfresh() {
  // The search logs and analyses each step, so it suits only short runs.
  constexpr uint64_t MostSteps = 10'000, MostRuns = 200, MostPreemptions = 2;
  if (size() <= FewSwitches || Best.Got.Steps > MostSteps || !canGoOn())
    return false;
  Coverage Unused;
  std::optional<Finding> Other =
      expectedToOptional(searchExhaustively(Runs, MostPreemptions,
                                            Runs.tally().Runs + MostRuns,
                                            Unused))
          .value_or(std::nullopt);
  return Other && keepIfShorter(std::move(Other->Done));
}

Run Shrinker::shrink() {
  simplify();
  if (searchAfresh())
    simplify();
  return std::move(Best);
}

static Expected<Shrunk> confirm(Explorer &Runs, Finding Candidate) {
  Shrunk Checked = {std::move(Candidate)};
  const std::string Failure = failureOf(Checked.Smallest.Done);
  Budget Work(Runs.timeout());
  while (Checked.Trials != MostTrials && !Work.isSpent()) {
    Expected<Run> Done = Runs.runAside(Checked.Smallest.Wanted);
    if (!Done)
      return Done.takeError();
    if (Done->WasInterrupted)
      break;
    Work.charge(*Done);
    ++Checked.Trials;
    Checked.Repeats += failureOf(*Done) == Failure;
  }
  return Checked;
}

Expected<Shrunk> shrink(Explorer &Runs, const Finding &Original) {
  Finding Smallest = {Runs.base(), Shrinker(Runs, Original).shrink()};
  Smallest.Wanted.IsStrict = true;
  Smallest.Wanted.Deviations = Smallest.Done.Got.Deviations;
  // Only its seed can repeat a run whose deviations did not all fit.
  if (Smallest.Done.Got.Deviations.HasOverflowed)
    return confirm(Runs, Original);
  return confirm(Runs, std::move(Smallest));
}

} // namespace tmdb::schedule
