// The README's transfer, which cancels if it overdraws an account. That happens
// to about one in twenty.

#include "Accounts.h"

using namespace bench;

constexpr unsigned Count = 1024;
/// The balances start at zero, and may fall this far.
constexpr long Floor = -1000;
alignas(Isolated) static Accounts<Count> Bank;

/// Returns whether the money has moved. A peer that cannot cancel looks first,
/// as its users would.
static bool transfer(unsigned From, unsigned To, long Amount) {
#ifdef BENCH_TRANSACTIONS
  __transaction_atomic {
    Bank[To] += Amount;
    Bank[From] -= Amount;
    if (Bank[From] < Floor)
      __transaction_cancel;
    return true;
  }
  return false;
#else
  bool Covered = false;
  atomically(From, To, [&] {
    Covered = get(Bank[From]) - Amount >= Floor;
    if (Covered)
      Bank.move(From, To, Amount);
  });
  return Covered;
#endif
}

void bench::setUp(Random &) {}

long bench::operate(Random &Generator, unsigned) {
  const unsigned From = Generator.below(Count);
  const unsigned To = Bank.pickOther(Generator, From);
  const long Amount = 1 + Generator.below(100);
  return transfer(From, To, Amount) ? (long(To) - From) * Amount : 0;
}

const char *bench::findViolation(long Change) {
  for (unsigned I = 0; I < Count; ++I)
    if (get(Bank[I]) < Floor)
      return "an account is overdrawn";
  return Bank.findViolation(Change);
}
