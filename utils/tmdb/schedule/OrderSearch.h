// Looks for a plan under which an order happens, after the first attempt got
// stuck.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_ORDERSEARCH_H
#define TMDB_UTILS_TMDB_SCHEDULE_ORDERSEARCH_H

#include "utils/tmdb/schedule/Launcher.h"
#include "utils/tmdb/schedule/ParsedOrder.h"

namespace tmdb::schedule {

/// One run that tries to force the order.
struct OrderAttempt {
  bool hasHappened() const;
  /// Whether the program died of a signal, or deadlocked without the order
  /// being the cause.
  bool hasFailed() const;

  Plan Tried;
  Run Done;
};

/// Returns Base, with the order's points listed in that sequence.
Plan planFor(const ParsedOrder &Wanted, const Sequence &Listed, Plan Base);

class OrderSearch {
public:
  /// Limit is for the whole search. Zero is none.
  OrderSearch(Launcher &Runs, const ParsedOrder &Wanted,
              const OrderAttempt &First, std::chrono::milliseconds Limit);

  /// Runs the program silently. Returns a plan under which the order happens,
  /// or failing that, one under which the program fails on the way.
  llvm::Expected<std::optional<Plan>> find();
  /// Call this after find. Returns a point whose thread was never created, even
  /// in a run with no forced order, or null if there is none.
  llvm::Expected<const ParsedPoint *> pointWithoutThread();

  /// The count includes the first attempt.
  size_t attemptCount() const { return AttemptCount; }
  uint32_t mostThreads() const { return MostThreads; }
  bool isOutOfTime() const;

private:
  bool isOver() const;
  llvm::Expected<OrderAttempt> attempt(Plan Next);
  llvm::Error tryHoldBacks(llvm::ArrayRef<Sequence> Sequences);
  llvm::Error trySeeds(llvm::ArrayRef<Sequence> Sequences);

  Launcher &Runs;
  const ParsedOrder &Wanted;
  const OrderAttempt &First;
  const std::chrono::milliseconds Limit;
  const std::chrono::steady_clock::time_point Began =
      std::chrono::steady_clock::now();
  size_t AttemptCount = 1;
  uint32_t MostThreads;
  std::optional<Plan> Happening, Failing;
};

} // namespace tmdb::schedule

#endif
