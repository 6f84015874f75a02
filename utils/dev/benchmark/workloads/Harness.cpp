// Runs a workload on several threads for a fixed time, checks its invariant
// and prints the count of operations as JSON. With `waits` it also times each
// operation, which slows them all, and prints the longest.

#include "Workload.h"

#include <algorithm>
#include <atomic>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <latch>
#include <sched.h>
#include <thread>
#include <vector>

using namespace bench;

namespace {

enum class Phase { WarmUp, Measure, Stop };

/// Polled by all threads. It publishes no data, so relaxed accesses suffice.
struct alignas(Isolated) {
  std::atomic<Phase> Current = Phase::WarmUp;
} Schedule;

using Clock = std::chrono::steady_clock;

struct Tally {
  long Operations = 0;
  long Change = 0;
  std::chrono::nanoseconds LongestWait{0};
};

/// Operates for as long as \p During lasts, and once at least, so that a thread
/// that is scheduled late still takes part.
template <bool TimeEach>
Tally runPhase(Phase During, Random &Generator, unsigned Thread) {
  Tally Result;
  [[maybe_unused]] Clock::time_point Previous = Clock::now();
  do {
    Result.Change += operate(Generator, Thread);
    ++Result.Operations;
    if constexpr (TimeEach) {
      const Clock::time_point Now = Clock::now();
      Result.LongestWait = std::max(Result.LongestWait, Now - Previous);
      Previous = Now;
    }
  } while (Schedule.Current.load(std::memory_order_relaxed) == During);
  return Result;
}

/// A wait in the warm-up counts, since it may last for the whole run.
template <bool TimeEach> Tally runThread(unsigned Thread) {
  Random Generator(Thread + 1);
  const Tally WarmUp = runPhase<TimeEach>(Phase::WarmUp, Generator, Thread);
  const Tally Measured = runPhase<TimeEach>(Phase::Measure, Generator, Thread);
  return {Measured.Operations, WarmUp.Change + Measured.Change,
          std::max(WarmUp.LongestWait, Measured.LongestWait)};
}

/// Deals the threads out over the processors that the process may use. The
/// kernel often leaves two threads of a short run on one processor, where they
/// never contend.
void pin(unsigned Thread) {
  cpu_set_t Allowed;
  if (sched_getaffinity(0, sizeof(Allowed), &Allowed) == 0) {
    unsigned Skip = Thread % CPU_COUNT(&Allowed);
    for (int Processor = 0; Processor < CPU_SETSIZE; ++Processor)
      if (CPU_ISSET(Processor, &Allowed) && Skip-- != 0)
        CPU_CLR(Processor, &Allowed);
    if (sched_setaffinity(0, sizeof(Allowed), &Allowed) == 0)
      return;
  }
  std::perror("cannot pin a thread");
  std::_Exit(2);
}

/// Returns 0 if \p Text is not a number.
unsigned parseCount(const char *Text) {
  const char *End = Text + std::strlen(Text);
  unsigned Count = 0;
  return std::from_chars(Text, End, Count).ptr == End ? Count : 0;
}

} // namespace

void bench::require(bool Holds, const char *Violation) {
  if (Holds)
    return;
  std::fprintf(stderr, "invariant violated: %s\n", Violation);
  std::_Exit(1);
}

int main(int Argc, char **Argv) {
  const bool TimeEach = Argc == 4 && std::strcmp(Argv[3], "waits") == 0;
  const bool WellFormed = Argc == 3 || TimeEach;
  ThreadCount = WellFormed ? parseCount(Argv[1]) : 0;
  const std::chrono::microseconds Duration =
      std::chrono::milliseconds(WellFormed ? parseCount(Argv[2]) : 0);
  if (ThreadCount == 0 || ThreadCount > MaxThreads || Duration.count() == 0) {
    std::fprintf(
        stderr,
        "usage: %s THREADS MILLISECONDS [waits], with at most %u threads\n",
        Argv[0], MaxThreads);
    return 2;
  }

  Random Generator(0);
  setUp(Generator);

  // A thread writes its tally once, when it has stopped.
  std::vector<Tally> Tallies(ThreadCount);
  std::vector<std::thread> Threads;
  Threads.reserve(ThreadCount);
  std::latch Started(ThreadCount + 1);
  for (unsigned I = 0; I < ThreadCount; ++I)
    Threads.emplace_back([&, I] {
      pin(I);
      Started.arrive_and_wait();
      Tallies[I] = TimeEach ? runThread<true>(I) : runThread<false>(I);
    });
  Started.arrive_and_wait();

  std::this_thread::sleep_for(Duration / 5);
  const auto Start = Clock::now();
  Schedule.Current.store(Phase::Measure, std::memory_order_relaxed);
  std::this_thread::sleep_for(Duration);
  Schedule.Current.store(Phase::Stop, std::memory_order_relaxed);
  const std::chrono::nanoseconds Elapsed = Clock::now() - Start;

  Tally Total;
  for (unsigned I = 0; I < ThreadCount; ++I) {
    Threads[I].join();
    Total.Operations += Tallies[I].Operations;
    Total.Change += Tallies[I].Change;
    Total.LongestWait = std::max(Total.LongestWait, Tallies[I].LongestWait);
  }

  const char *Violation = findViolation(Total.Change);
  require(!Violation, Violation);
  std::printf(R"({"operations": %ld, "first_thread_operations": %ld, )"
              R"("nanoseconds": %ld, "longest_wait": %ld})"
              "\n",
              Total.Operations, Tallies[0].Operations, Elapsed.count(),
              Total.LongestWait.count());
  return 0;
}
