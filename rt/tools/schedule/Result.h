// Writes down what happens in a run, for the `tmdb` command. All of these
// functions need RunMutex.
#ifndef TMDB_RT_TOOLS_SCHEDULE_RESULT_H
#define TMDB_RT_TOOLS_SCHEDULE_RESULT_H

#include "tools/schedule/Moves.h"

namespace tmdb::schedule {

void resetResult();

const char *textInPlan(area::TextId Id);
area::Place placeOf(const Location &At);

void noteRunning(const ScheduledThread &Who);
/// Who has come to a wait. Records its place if it is the run's first that is
/// too long to end early.
void noteDeadline(const ScheduledThread &Who);
void noteDeviation(const ScheduledThread &From, Move To);
void noteSwitch(const ScheduledThread &From, Move To, area::Reason Why,
                bool IsDeviation);
/// Lists the loaded files that have sites, so that the command can check an
/// order's lines against the libraries too.
void noteModules();

/// Writes the explanation, which says where each thread is. For an order that
/// is stuck, it also suggests hold-backs.
void explain(area::Verdict Outcome);

/// These end the process. endRunAsExplained keeps the explanation as it is, and
/// the others write one.
[[noreturn]] void endRun(area::Verdict Outcome);
[[noreturn]] void endRunAsExplained(area::Verdict Outcome);
[[noreturn]] void endRunAsDiverged(const ScheduledThread &At,
                                   const area::Deviation &Wanted, bool CanRun);
[[noreturn]] void endRunAsUnsupported(const char *Why);

} // namespace tmdb::schedule

#endif
