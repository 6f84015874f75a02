// The peak memory of two threads that keep replacing objects in transactions,
// some of which are cancelled.

#include "../workloads/Workload.h"
#include "Resident.h"

#include <cstdio>
#include <cstdlib>
#include <thread>

constexpr unsigned SlotCount = 64;
static char *Slots[SlotCount];

static void churn(unsigned Seed, long Transactions) {
  bench::Random Generator(Seed);
  while (Transactions--) {
    char *&Slot = Slots[Generator.below(SlotCount)];
    const unsigned Size = 1 + Generator.below(256);
    __transaction_atomic {
      delete[] Slot;
      Slot = new char[Size];
      if (Size % 8 == 0)
        __transaction_cancel;
    }
  }
}

int main(int, char **Argv) {
  const long Transactions = std::strtol(Argv[1], nullptr, 10);
  std::thread Other(churn, 1, Transactions / 2);
  churn(2, Transactions / 2);
  Other.join();
  std::printf("{\"MiB\": %f}\n", bench::peakMebibytes());
}
