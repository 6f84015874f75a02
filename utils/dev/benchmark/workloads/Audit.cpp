// The first thread makes short transfers, while the others keep adding up the
// very accounts that it changes. Neither side should starve.

#include "Accounts.h"

constexpr unsigned Count = 4096;
alignas(bench::Isolated) static bench::Accounts<Count> Bank;

void bench::setUp(Random &) {}

long bench::operate(Random &Generator, unsigned Thread) {
  if (Thread == 0)
    return Bank.transferOne(Generator);
  long Total = 0;
  atomicallyOnAll(Count, [&] { Total = Bank.total(); });
  require(Total == 0, "a reader saw half of a transfer");
  return 0;
}

const char *bench::findViolation(long Change) {
  return Bank.findViolation(Change);
}
