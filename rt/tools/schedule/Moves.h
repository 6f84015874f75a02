// The ways in which a run can go on. The scheduler chooses not only a thread,
// but also the manner in which that thread's wait ends. All of these functions
// need RunMutex.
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

/// Here and below, Last is the thread that ran last. It has come to a step, or
/// has ended.
bool isPossible(Move Next, const ScheduledThread &Last);

/// Visits each possible move, the default first. Other threads that would only
/// spin are left out.
void forEachOption(const ScheduledThread &Last, ScheduledThread &Default,
                   FunctionRef<void(Move)> Visit);

/// Whether a switch away from Last would not count as a preemption.
bool isFreeChoice(const ScheduledThread &Last);
area::Option optionWithCost(Move Next, const ScheduledThread &Last,
                            const ScheduledThread &Default);

/// Ends the thread's wait in that manner, which may move the clock.
void endWait(Move Chosen);

/// Call this when the running thread comes to a step. Returns whether the
/// thread takes it without a new choice, because it was told to spin on and has
/// not left its loop.
bool goesRoundAgain(ScheduledThread &Own);
void stopSpinning();
/// Whether a thread has already spun on from this step in this run, without its
/// loop ending.
bool isKnownFutile(const Step &Next);

} // namespace tmdb::schedule

#endif
