// Runs a workload on several threads for a fixed time, checks its invariant
// and prints the count of operations as JSON.

#include "Workload.h"

#include <atomic>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <latch>
#include <thread>
#include <vector>

using namespace bench;

namespace {

enum class Phase { WarmUp, Measure, Stop };

/// Polled by all threads. It publishes no data, so relaxed accesses suffice.
struct alignas(Isolated) {
  std::atomic<Phase> Current = Phase::WarmUp;
} Schedule;

struct Tally {
  long Operations = 0;
  long Change = 0;
};

/// Operates for as long as \p During lasts, and once at least, so that a thread
/// that is scheduled late still takes part.
Tally runPhase(Phase During, Random &Generator) {
  Tally Result;
  do {
    Result.Change += operate(Generator);
    ++Result.Operations;
  } while (Schedule.Current.load(std::memory_order_relaxed) == During);
  return Result;
}

Tally runThread(unsigned Seed) {
  Random Generator(Seed);
  const Tally WarmUp = runPhase(Phase::WarmUp, Generator);
  const Tally Measured = runPhase(Phase::Measure, Generator);
  return {Measured.Operations, WarmUp.Change + Measured.Change};
}

/// Returns 0 if \p Text is not a number.
unsigned parseCount(const char *Text) {
  const char *End = Text + std::strlen(Text);
  unsigned Count = 0;
  return std::from_chars(Text, End, Count).ptr == End ? Count : 0;
}

} // namespace

int main(int Argc, char **Argv) {
  const unsigned ThreadCount = Argc == 3 ? parseCount(Argv[1]) : 0;
  const std::chrono::microseconds Duration =
      std::chrono::milliseconds(Argc == 3 ? parseCount(Argv[2]) : 0);
  if (ThreadCount == 0 || Duration.count() == 0) {
    std::fprintf(stderr, "usage: %s THREADS MILLISECONDS\n", Argv[0]);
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
      Started.arrive_and_wait();
      Tallies[I] = runThread(I + 1);
    });
  Started.arrive_and_wait();

  std::this_thread::sleep_for(Duration / 5);
  const auto Start = std::chrono::steady_clock::now();
  Schedule.Current.store(Phase::Measure, std::memory_order_relaxed);
  std::this_thread::sleep_for(Duration);
  Schedule.Current.store(Phase::Stop, std::memory_order_relaxed);
  const std::chrono::nanoseconds Elapsed =
      std::chrono::steady_clock::now() - Start;

  Tally Total;
  for (unsigned I = 0; I < ThreadCount; ++I) {
    Threads[I].join();
    Total.Operations += Tallies[I].Operations;
    Total.Change += Tallies[I].Change;
  }

  if (const char *Violation = findViolation(Total.Change)) {
    std::fprintf(stderr, "invariant violated: %s\n", Violation);
    return 1;
  }
  std::printf("{\"operations\": %ld, \"nanoseconds\": %ld}\n", Total.Operations,
              Elapsed.count());
  return 0;
}
