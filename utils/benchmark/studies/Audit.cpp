// One thread keeps summing a bank while others transfer. A long reader starves
// unless the contention manager helps it.

#include "../workloads/Workload.h"

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

constexpr unsigned Accounts = 8192;
alignas(bench::Isolated) static long Balance[Accounts];

// These publish no data, so relaxed accesses suffice.
alignas(bench::Isolated) static std::atomic<bool> Stop;
static std::atomic<long> Sums, Transfers, BadSums;

static bool running() { return !Stop.load(std::memory_order_relaxed); }

static void audit() {
  while (running()) {
    long Sum = 0;
    __transaction_atomic {
      for (const long &Account : Balance)
        Sum += Account;
    }
    BadSums.fetch_add(Sum != 0, std::memory_order_relaxed);
    // A sum that had to wait for the others to stop does not count.
    Sums.fetch_add(running(), std::memory_order_relaxed);
  }
}

static void transfer(unsigned Seed) {
  bench::Random Generator(Seed);
  long Count = 0;
  for (; running(); ++Count) {
    const unsigned From = Generator.below(Accounts);
    const unsigned To = Generator.below(Accounts);
    __transaction_atomic {
      --Balance[From];
      ++Balance[To];
    }
  }
  Transfers.fetch_add(Count, std::memory_order_relaxed);
}

int main(int, char **Argv) {
  const std::chrono::duration<double> Duration =
      std::chrono::milliseconds(std::strtol(Argv[2], nullptr, 10));
  std::vector<std::thread> Threads;
  for (long Seed = std::strtol(Argv[1], nullptr, 10); Seed; --Seed)
    Threads.emplace_back(transfer, Seed);
  Threads.emplace_back(audit);
  std::this_thread::sleep_for(Duration);
  Stop.store(true, std::memory_order_relaxed);
  for (std::thread &Thread : Threads)
    Thread.join();

  if (BadSums) {
    std::fputs("invariant violated: a sum was not zero\n", stderr);
    return 1;
  }
  std::printf("{\"sums/s\": %f, \"transfers/ms\": %f}\n",
              Sums / Duration.count(), Transfers / Duration.count() / 1000);
}
