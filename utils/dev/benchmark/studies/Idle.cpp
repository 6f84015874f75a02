// The resident memory that a thread keeps, once idle, for having run
// transactions: the same threads do the same work first without them.

#include "Resident.h"

#include <barrier>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>

constexpr unsigned ThreadCount = 32;
constexpr unsigned Burst = 10;
static std::vector<long> Words;
static long *Latest;

static void update() {
  for (long &Word : Words)
    ++Word;
  delete Latest;
  Latest = new long(Words.front());
}

static void updateAtomically() {
  __transaction_atomic { update(); }
}

int main(int, char **Argv) {
  Words.resize(std::strtol(Argv[1], nullptr, 10));
  // With one at a time no attempt is cut short, so every log grows in full.
  std::mutex OneAtATime;
  std::barrier Step(ThreadCount + 1);
  const auto WorkThenIdle = [&](unsigned Rounds, void (*Work)()) {
    {
      const std::lock_guard Guard(OneAtATime);
      while (Rounds--)
        Work();
    }
    Step.arrive_and_wait();
    Step.arrive_and_wait();
  };
  const auto MeasureIdle = [&] {
    Step.arrive_and_wait();
    const double Kibibytes = bench::statusKibibytes("VmRSS:");
    Step.arrive_and_wait();
    return Kibibytes;
  };

  std::vector<std::jthread> Threads(ThreadCount);
  for (std::jthread &Thread : Threads)
    Thread = std::jthread([&] {
      WorkThenIdle(Burst, update);
      WorkThenIdle(1, updateAtomically);
      WorkThenIdle(Burst, updateAtomically);
    });
  const double Before = MeasureIdle();
  const double AfterOne = MeasureIdle();
  const double AfterBurst = MeasureIdle();
  if (*Latest != (2L * Burst + 1) * ThreadCount) {
    std::fputs("invariant violated: an update was lost\n", stderr);
    return 1;
  }
  std::printf("{\"KiB for each idle thread\": %f, "
              "\"KiB after ten more in a row\": %f}\n",
              (AfterOne - Before) / ThreadCount,
              (AfterBurst - Before) / ThreadCount);
}
