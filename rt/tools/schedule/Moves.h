// The ways in which a run can go on. Which thread runs is not the only choice:
// a wait may also end in several manners. All of these need RunMutex.
#ifndef TMDB_RT_TOOLS_SCHEDULE_MOVES_H
#define TMDB_RT_TOOLS_SCHEDULE_MOVES_H

#include "tools/schedule/RunState.h"

namespace tmdb::schedule {

using area::Manner;

struct Move {
  ScheduledThread *Who = nullptr;
  Manner How = Manner::Plain;

  bool operator==(const Move &) const = default;
};

/// In each of these, Last has come to a step or has ended.
bool isPossible(Move Next, const ScheduledThread &Last);

/// The default comes first. It leaves out threads that would only spin.
void forEachOption(const ScheduledThread &Last, ScheduledThread &Default,
                   FunctionRef<void(Move)> Visit);

/// Whether running another thread would be no preemption.
bool isFreeChoice(const ScheduledThread &Last);
area::Option optionWithCost(Move Next, const ScheduledThread &Last,
                            const ScheduledThread &Default);

/// Ends the thread's wait in that manner, which may move the clock.
void endWait(Move Chosen);

/// For the running thread, at a step. Returns whether it takes the step with no
/// choice, because it was told to spin on and has not left its loop.
bool goesRoundAgain(ScheduledThread &Own);
void stopSpinning();
/// Whether spinning on from this step has already come to nothing in this run.
bool isKnownFutile(const Step &Next);

} // namespace tmdb::schedule

#endif
