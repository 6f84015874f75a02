// Writes down what happens in a run, for the tool. All need RunMutex.
#ifndef TMDB_RT_TOOLS_SCHEDULE_RESULT_H
#define TMDB_RT_TOOLS_SCHEDULE_RESULT_H

#include "tools/schedule/Moves.h"

namespace tmdb::schedule {

void resetResult();

const char *textInPlan(area::TextId Id);
area::Place placeOf(const Location &At);

void noteRunning(const ScheduledThread &Who);
/// Who has come to a wait.
void noteDeadline(const ScheduledThread &Who);
void noteDeviation(const ScheduledThread &From, Move To);
void noteSwitch(const ScheduledThread &From, Move To, area::Reason Why,
                bool IsDeviation);
/// The files that have sites, for a message about a line that has none.
void noteModules();

/// Says where each thread is, and for an order what might free it.
void explain(area::Verdict Outcome);

/// These end the process.
[[noreturn]] void endRun(area::Verdict Outcome);
[[noreturn]] void endRunAsExplained(area::Verdict Outcome);
[[noreturn]] void endRunAsDiverged(const ScheduledThread &At,
                                   const area::Deviation &Wanted, bool CanRun);
[[noreturn]] void endRunAsUnsupported(const char *Why);

} // namespace tmdb::schedule

#endif
