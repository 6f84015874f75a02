// The time that threads take to lock and unlock three nested mutexes, in an
// order that a checker has seen before.

#include "../workloads/Workload.h"

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>

constexpr unsigned StripeCount = 16;

struct alignas(bench::Isolated) Table {
  std::mutex Outer, Stripes[StripeCount], Inner;
  long Updates = 0;
};

alignas(bench::Isolated) static std::atomic<bool> IsOver;

static void updateUntilOver(Table &Target, long &Total) {
  long Count = 0;
  // Relaxed: the flag carries no data.
  for (; !IsOver.load(std::memory_order_relaxed); ++Count) {
    const std::lock_guard First(Target.Outer);
    const std::lock_guard Second(Target.Stripes[Count % StripeCount]);
    const std::lock_guard Third(Target.Inner);
    ++Target.Updates;
  }
  Total = Count;
}

/// Returns the nanoseconds of wall time for each update.
static double measure(long Threads, long TableCount, long Milliseconds) {
  using Clock = std::chrono::steady_clock;
  std::vector<Table> Tables(TableCount);
  std::vector<long> Totals(Threads);
  IsOver = false;
  const Clock::time_point Start = Clock::now();
  {
    std::vector<std::jthread> Workers(Threads);
    for (long I = 0; I != Threads; ++I)
      Workers[I] = std::jthread(
          [&, I] { updateUntilOver(Tables[I % TableCount], Totals[I]); });
    std::this_thread::sleep_for(std::chrono::milliseconds(Milliseconds));
    IsOver = true;
  }
  const std::chrono::duration<double, std::nano> Time = Clock::now() - Start;

  long Done = 0, Recorded = 0;
  for (const long Total : Totals)
    Done += Total;
  for (const Table &Each : Tables)
    Recorded += Each.Updates;
  if (Done != Recorded) {
    std::fputs("an update was lost\n", stderr);
    std::exit(1);
  }
  return Time.count() / (Done ? Done : 1);
}

int main(int, char **Argv) {
  const long Threads = std::strtol(Argv[1], nullptr, 10);
  const long Milliseconds = std::strtol(Argv[2], nullptr, 10);
  const double Own = measure(Threads, Threads, Milliseconds);
  const double Shared = measure(Threads, 1, Milliseconds);
  std::printf("{\"ns with own locks\": %f, \"ns with shared locks\": %f}\n",
              Own, Shared);
}
