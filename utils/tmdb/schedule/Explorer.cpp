// Shares a batch of plans among threads, each with its own Launcher.

#include "utils/tmdb/schedule/Explorer.h"

#include "llvm/Support/raw_ostream.h"

#include <mutex>
#include <thread>

using namespace llvm;
using namespace std::chrono;

namespace tmdb::schedule {

std::string failureOf(const Run &Done) {
  if (Done.WasInterrupted || Done.Got.Outcome == Verdict::Diverged)
    return "";
  if (Done.Got.Outcome == Verdict::Deadlock)
    return "deadlock";
  if (Done.Got.Outcome == Verdict::Livelock)
    return "livelock";
  if (Done.TimedOut)
    return "timeout";
  return Done.Ended.status() ? Done.Ended.describe() : "";
}

void Progress::update(const Twine &Text) {
  static const bool IsTerminal = errs().is_displayed();
  const auto Now = steady_clock::now();
  if (Now - Last < (IsTerminal ? 100ms : 10s))
    return;
  Last = Now;
  IsShowing = IsTerminal;
  errs() << (IsTerminal ? "\rtmdb: " + Text + "\33[K" : "tmdb: " + Text + "\n")
                .str();
}

void Progress::clear() {
  if (std::exchange(IsShowing, false))
    errs() << "\r\33[K";
}

Expected<Explorer> Explorer::create(const Program &Subject, unsigned Jobs,
                                    Plan Base, milliseconds Timeout) {
  Explorer New(std::move(Base), Timeout);
  New.Launchers.resize(Jobs);
  for (std::unique_ptr<Launcher> &Each : New.Launchers)
    if (Error Failure = Launcher::create(Subject).moveInto(Each))
      return Failure;
  return New;
}

void Explorer::count(const Result &Got) {
  Counts.Uncontrolled += Got.WasUncontrolled;
  Counts.HasProbes |= Got.HasProbes;
  if (!Counts.LongWaitAt && Got.HasLongWait)
    Counts.LongWaitAt = Got.LongWaitAt;
  Counts.MostSteps = std::max(Counts.MostSteps, Got.Steps);
  Counts.MostThreads = std::max(Counts.MostThreads, Got.ThreadCount);
  ++RunsEnded;
  Line.update("run " + Twine(RunsEnded) + " of at most " + Twine(RunsExpected));
}

Found Explorer::runAll(uint64_t Count, function_ref<Plan(uint64_t)> Make,
                       function_ref<void(uint64_t, Result)> Keep) {
  std::mutex Lock;
  // End is the first plan that is known not to pass. All plans before it still
  // get their run.
  uint64_t Next = 0, End = Count;
  std::optional<Finding> First;
  std::optional<std::string> Problem;

  const auto Work = [&](Launcher &Mine) {
    std::unique_lock Guard(Lock);
    while (Next < End) {
      const uint64_t Index = Next++;
      Plan Wanted = Make(Index);
      Guard.unlock();
      Expected<Run> Done = Mine.run(Wanted, Streams::Captured, Timeout);
      Guard.lock();
      if (Index > End) {
        consumeError(Done.takeError());
        return;
      }
      if (Done && !Done->WasInterrupted) {
        count(Done->Got);
        if (failureOf(*Done).empty()) {
          if (Keep)
            Keep(Index, std::move(Done->Got));
          continue;
        }
      }
      End = Index;
      First.reset();
      Problem.reset();
      if (!Done)
        Problem = toString(Done.takeError());
      else if (!Done->WasInterrupted)
        First = {std::move(Wanted), std::move(*Done)};
    }
  };
  {
    std::vector<std::jthread> Others;
    for (size_t Job = 1; Job < Launchers.size() && Job < Count; ++Job)
      Others.emplace_back(Work, std::ref(*Launchers[Job]));
    Work(*Launchers.front());
  }
  if (Problem)
    return createStringError(*Problem);
  Counts.Runs += End + First.has_value();
  return First;
}

} // namespace tmdb::schedule
