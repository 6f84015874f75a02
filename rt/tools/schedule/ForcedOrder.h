// Forces the points of `tmdb interleave` to happen in their order. Here a point
// is a thread's visit to a line, and not any scheduling point.
//
// All but the last of these functions need RunMutex. They do nothing unless the
// plan's strategy is Order.
#ifndef TMDB_RT_TOOLS_SCHEDULE_FORCEDORDER_H
#define TMDB_RT_TOOLS_SCHEDULE_FORCEDORDER_H

#include "tools/schedule/RunState.h"

namespace tmdb::schedule {

void prepareOrder();

/// Whether some point has yet to begin.
bool isOrderPending();

/// Own has come to a step, which may end a visit or reach one of its points.
void followOrder(ScheduledThread &Own);
/// Own has ended. The run is stuck if Own missed a point.
void followOrderToEnd(ScheduledThread &Own);
/// Who has been chosen to run, so the point that it has reached, if any,
/// begins.
void beginDuePoint(ScheduledThread &Who);

/// The point that must end before Who's may begin, or null.
const area::OrderPoint *awaitedPoint(const ScheduledThread &Who);
/// The hold-back that keeps Who from its lock, or null.
const area::HoldBack *holdBackOf(const ScheduledThread &Who);
inline bool isHeldByOrder(const ScheduledThread &Who) {
  return isOrderPending() && (awaitedPoint(Who) || holdBackOf(Who));
}

/// Visits each point that is not over but whose predecessors all are, and says
/// whether it has begun.
void forEachNextPoint(FunctionRef<void(const area::OrderPoint &, bool)> Visit);

/// Visits each point whose thread has ended without reaching it.
void forEachMissedPoint(FunctionRef<void(const area::OrderPoint &)> Visit);

ScheduledThread &chooseForOrder(ScheduledThread &Default);

/// Call this when no thread can run. An order that is meant to deadlock may
/// have a point whose line waits for a lock for ever, and so never ends. This
/// counts such a point as over, so that the next can begin. If its thread does
/// get the lock later, the run ends as Stuck. Returns whether there was such a
/// point.
bool relaxOrder();
/// Whether the order holds some thread back. If not, a standstill is the
/// program's own deadlock.
bool isBlockedByOrder();

/// Stops in the debugger, if there is one, when the calling thread has just
/// been chosen to begin the last point.
void stopIfAtLastPoint();

} // namespace tmdb::schedule

#endif
