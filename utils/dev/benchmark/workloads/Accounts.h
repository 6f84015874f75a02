// Balances between which money moves.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_ACCOUNTS_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_ACCOUNTS_H

#include "Data.h"

namespace bench {

/// Each account starts on a multiple of \p Alignment, and at a balance of zero.
template <unsigned Count, std::size_t Alignment = alignof(Word)>
class Accounts {
public:
  Word &operator[](unsigned Index) { return All[Index].Balance; }

  /// Returns any account but \p Index.
  static unsigned pickOther(Random &Generator, unsigned Index) {
    return (Index + 1 + Generator.below(Count - 1)) % Count;
  }

  /// Call it in a block.
  void move(unsigned From, unsigned To, long Amount) {
    add(All[From].Balance, -Amount);
    add(All[To].Balance, Amount);
  }

  /// Moves one unit between two random accounts, each of which is a datum.
  /// Returns the change in the checksum.
  long transferOne(Random &Generator) {
    const unsigned From = Generator.below(Count);
    const unsigned To = pickOther(Generator, From);
    atomically(From, To, [=, this] { move(From, To, 1); });
    return long(To) - From;
  }

  long total() const {
    long Sum = 0;
    for (const Account &Each : All)
      Sum += get(Each.Balance);
    return Sum;
  }

  /// Weighs each balance by its account's number, so that it also shows a
  /// transfer that was lost whole, or done twice.
  long checksum() const {
    long Sum = 0;
    for (long I = 0; I < Count; ++I)
      Sum += I * get(All[I].Balance);
    return Sum;
  }

  const char *findViolation(long Change) const {
    if (total() != 0)
      return "money was made or lost";
    return checksum() == Change ? nullptr
                                : "the balances do not match the transfers";
  }

private:
  struct alignas(Alignment) Account {
    Word Balance;
  } All[Count];
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_ACCOUNTS_H
