// Forces the plan's points to happen in their order. All but the last of these
// need RunMutex, and do nothing unless the strategy is Order.
#ifndef TMDB_RT_TOOLS_SCHEDULE_ORDER_H
#define TMDB_RT_TOOLS_SCHEDULE_ORDER_H

#include "tools/schedule/Runners.h"

namespace tmdb::schedule {

void prepareOrder();

/// Some point has not begun.
bool isOrderPending();

/// Own has come to a step, which may end a visit or be a point.
void followOrder(Runner &Own, const Step &Next);
void followOrderToEnd(Runner &Own);
/// R gets the turn.
void beginDuePoint(Runner &R);

/// The point that must end before R's may begin, or null.
const area::Point *awaitedPoint(const Runner &R);
/// The hold-back that keeps R from its lock, or null.
const area::HoldBack *holdBackOf(const Runner &R);
inline bool isHeldByOrder(const Runner &R) {
  return isOrderPending() && (awaitedPoint(R) || holdBackOf(R));
}

/// Visits the points that nothing else precedes, and whether each has begun.
void forEachNextPoint(FunctionRef<void(const area::Point &, bool)> Visit);

/// Visits those whose threads have ended before them.
void forEachMissedPoint(FunctionRef<void(const area::Point &)> Visit);

Runner &chooseForOrder(Runner &Default);

/// For when nobody can run. A point may be an attempt to take a lock, in an
/// order that is meant to deadlock; so this lets the next one begin, on
/// condition that the lock is never got. Returns whether there was such a
/// point.
bool relaxOrder();
/// Whether a thread that cannot run would but for the order.
bool isOrderToBlame();

/// For the thread that has just got the turn.
void stopIfAtLastPoint();

} // namespace tmdb::schedule

#endif
