// Forces the plan's points to happen in their order. All but the last of these
// need RunMutex, and do nothing unless the strategy is Order.
#ifndef TMDB_RT_TOOLS_SCHEDULE_FORCEDORDER_H
#define TMDB_RT_TOOLS_SCHEDULE_FORCEDORDER_H

#include "tools/schedule/RunState.h"

namespace tmdb::schedule {

void prepareOrder();

/// Some point has not begun.
bool isOrderPending();

/// Own has come to a step, which may end a visit or be a point.
void followOrder(ScheduledThread &Own);
void followOrderToEnd(ScheduledThread &Own);
/// Who gets the turn.
void beginDuePoint(ScheduledThread &Who);

/// The point that must end before Who's may begin, or null.
const area::OrderPoint *awaitedPoint(const ScheduledThread &Who);
/// The hold-back that keeps Who from its lock, or null.
const area::HoldBack *holdBackOf(const ScheduledThread &Who);
inline bool isHeldByOrder(const ScheduledThread &Who) {
  return isOrderPending() && (awaitedPoint(Who) || holdBackOf(Who));
}

/// Visits the points that nothing else precedes, and whether each has begun.
void forEachNextPoint(FunctionRef<void(const area::OrderPoint &, bool)> Visit);

/// Visits those whose threads have ended before them.
void forEachMissedPoint(FunctionRef<void(const area::OrderPoint &)> Visit);

ScheduledThread &chooseForOrder(ScheduledThread &Default);

/// For when nobody can run. A point may be an attempt to take a lock, in an
/// order that is meant to deadlock; so this lets the next one begin, on
/// condition that the lock is never got. Returns whether there was such a
/// point.
bool relaxOrder();
/// Whether a thread that cannot run would but for the order.
bool isBlockedByOrder();

/// For the thread that has just got the turn.
void stopIfAtLastPoint();

} // namespace tmdb::schedule

#endif
