// Transfers between random accounts: short writers that seldom conflict.

#include "Atomically.h"
#include "Workload.h"

constexpr unsigned Accounts = 1024;
constexpr long OpeningBalance = 1000;

alignas(bench::Isolated) static long Balance[Accounts];

void bench::setUp(Random &) {
  for (long &Account : Balance)
    Account = OpeningBalance;
}

/// The checksum weighs each balance by its account's number, so that it also
/// shows a transfer that was lost whole, or done twice.
long bench::operate(Random &Generator, unsigned) {
  const long From = Generator.below(Accounts);
  const long To = Generator.below(Accounts);
  const long Amount = 1 + Generator.below(100);
  ATOMICALLY {
    Balance[From] -= Amount;
    Balance[To] += Amount;
  }
  return (To - From) * Amount;
}

const char *bench::findViolation(long Change) {
  long Gain = 0;
  long Checksum = 0;
  for (long I = 0; I < Accounts; ++I) {
    Gain += Balance[I] - OpeningBalance;
    Checksum += I * (Balance[I] - OpeningBalance);
  }
  if (Gain != 0)
    return "money was made or lost";
  return Checksum == Change ? nullptr
                            : "the balances do not match the transfers";
}
