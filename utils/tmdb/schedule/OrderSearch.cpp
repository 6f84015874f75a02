// Tries the hold-backs that stuck runs suggest, and then random schedules.

#include "utils/tmdb/schedule/OrderSearch.h"

#include <map>

using namespace llvm;
using namespace std::chrono;

namespace tmdb::schedule {

static constexpr size_t MaxSequences = 24, SeedCount = 48;
/// The search makes this many attempts with hold-backs, and one more for each
/// point, since each may need a hold-back of its own.
static constexpr size_t SpareHoldBackAttempts = 200;
static constexpr size_t MaxHoldBacks = decltype(Plan::HoldBacks)::Capacity;

bool OrderAttempt::hasHappened() const {
  // A run can begin its last point and still prove to have been stuck.
  return Done.Got.PointsBegun == Tried.Points.size() &&
         Done.Got.Outcome != Verdict::Stuck;
}

bool OrderAttempt::hasFailed() const {
  return Done.Got.Outcome == Verdict::Deadlock ||
         (Done.Ended.BySignal && !Done.TimedOut);
}

Plan planFor(const ParsedOrder &Wanted, const Sequence &Listed, Plan Base) {
  Base.How = Strategy::Order;
  Base.Points.clear();
  Base.Precedences.clear();
  std::vector<uint32_t> Rank(Listed.size());
  for (const uint32_t Index : Listed) {
    const ParsedPoint &Each = Wanted.Points[Index];
    Rank[Index] = Base.Points.size();
    Base.Points.push_back(
        {Each.Thread, idOfText(Each.File), Each.Line, Each.Visit});
    for (const uint32_t Before : Wanted.Predecessors[Index])
      Base.Precedences.push_back({Rank[Before], Rank[Index]});
  }
  return Base;
}

OrderSearch::OrderSearch(Launcher &Runs, const ParsedOrder &Wanted,
                         const OrderAttempt &First, milliseconds Limit)
    : Runs(Runs), Wanted(Wanted), First(First), Limit(Limit),
      MostThreads(First.Done.Got.ThreadCount) {}

bool OrderSearch::isOutOfTime() const {
  return Limit != 0ms && steady_clock::now() - Began >= Limit;
}

bool OrderSearch::isOver() const {
  return Happening || Launcher::interruption() || isOutOfTime();
}

Expected<OrderAttempt> OrderSearch::attempt(Plan Next) {
  const auto Left = ceil<milliseconds>(Began + Limit - steady_clock::now());
  OrderAttempt Made = {std::move(Next), {}};
  if (Error Failure = Runs.run(Made.Tried, Streams::Captured,
                               Limit == 0ms ? Limit : std::max(Left, 1ms))
                          .moveInto(Made.Done)) {
    if (!isOutOfTime())
      return Failure;
    // The error is no fault of the program's if the time that was left was too
    // short for it to start.
    consumeError(std::move(Failure));
    return Made;
  }
  ++AttemptCount;
  MostThreads = std::max(MostThreads, Made.Done.Got.ThreadCount);
  if (Made.hasHappened())
    Happening = Made.Tried;
  // A failure that begins no more points than the first attempt did has nothing
  // to do with the order.
  else if (!Failing && Made.hasFailed() &&
           Made.Done.Got.PointsBegun > First.Done.Got.PointsBegun)
    Failing = Made.Tried;
  return Made;
}

Error OrderSearch::tryHoldBacks(ArrayRef<Sequence> Sequences) {
  struct Candidate {
    const Sequence *Listed;
    std::vector<HoldBack> HoldBacks;
  };
  // The candidates are sorted by how many points their parents began, the most
  // first, and then by age.
  std::multimap<uint32_t, Candidate, std::greater<>> Waiting;
  using Key = std::set<std::array<uint32_t, 4>>;
  std::set<std::pair<const Sequence *, Key>> Seen;
  const auto AddSuggestions = [&](const Candidate &Parent, const Result &Got) {
    for (const HoldBack &Suggested : Got.SuggestedHoldBacks) {
      Candidate Child = Parent;
      Child.HoldBacks.push_back(Suggested);
      Key Members;
      for (const auto &[Early, Late] : Child.HoldBacks)
        Members.insert({Early.Thread, Early.Number, Late.Thread, Late.Number});
      if (Members.size() <= MaxHoldBacks &&
          Seen.emplace(Child.Listed, std::move(Members)).second)
        Waiting.emplace(Got.PointsBegun, std::move(Child));
    }
  };

  AddSuggestions({&Sequences.front(), {}}, First.Done.Got);
  for (const Sequence &Listed : Sequences.drop_front())
    Waiting.emplace(First.Done.Got.PointsBegun, Candidate{&Listed, {}});
  const size_t Most = SpareHoldBackAttempts + Wanted.Points.size();
  while (!Waiting.empty() && AttemptCount < Most && !isOver()) {
    const Candidate Chosen = Waiting.extract(Waiting.begin()).mapped();
    Plan Next = planFor(Wanted, *Chosen.Listed, First.Tried);
    Next.HoldBacks = Chosen.HoldBacks;
    Expected<OrderAttempt> Made = attempt(std::move(Next));
    if (!Made)
      return Made.takeError();
    AddSuggestions(Chosen, Made->Done.Got);
  }
  return Error::success();
}

Error OrderSearch::trySeeds(ArrayRef<Sequence> Sequences) {
  for (size_t Index = 0; Index < SeedCount && !isOver(); ++Index) {
    Plan Next =
        planFor(Wanted, Sequences[Index % Sequences.size()], First.Tried);
    Next.Seed = Index + 1;
    if (Error Failure = attempt(std::move(Next)).takeError())
      return Failure;
  }
  return Error::success();
}

Expected<std::optional<Plan>> OrderSearch::find() {
  const std::vector<Sequence> Sequences = Wanted.sequences(MaxSequences);
  if (Error Failure = tryHoldBacks(Sequences))
    return Failure;
  if (Error Failure = trySeeds(Sequences))
    return Failure;
  return Happening ? Happening : Failing;
}

Expected<const ParsedPoint *> OrderSearch::pointWithoutThread() {
  const auto Lacking = [&]() -> const ParsedPoint * {
    const auto Found = find_if(Wanted.Points, [&](const ParsedPoint &Each) {
      return Each.Thread > MostThreads;
    });
    return Found == Wanted.Points.end() ? nullptr : &*Found;
  };
  if (!Lacking() || isOver())
    return nullptr;
  // The order itself may be what keeps the thread from starting.
  Plan Free;
  Free.StepLimit = First.Tried.StepLimit;
  Free.Epoch = First.Tried.Epoch;
  Expected<Run> Done = Runs.run(Free, Streams::Captured, Limit);
  if (!Done)
    return Done.takeError();
  MostThreads = std::max(MostThreads, Done->Got.ThreadCount);
  const bool WasCutShort = Done->WasInterrupted || Done->TimedOut ||
                           Done->Got.Outcome == Verdict::Livelock;
  return WasCutShort ? nullptr : Lacking();
}

} // namespace tmdb::schedule
