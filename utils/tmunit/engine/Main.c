/* The engine's entry point: sets everything up, chooses what to run, and
 * reports each run. Engine.h has an overview of the engine. */
#include "Crash.h"
#include "Interleavings.h"
#include "Report.h"
#include "Schedule.h"
#include "StepsText.h"
#include "Workload.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static bool choosesWorkload(const EngineSetup *Setup) {
  const RunOptions *Options = &Setup->Options;
  return Options->AsksForWorkload ||
         (Setup->Program->ThreadCount && !Setup->Program->ScheduleCount &&
          !Options->Interleavings && !Options->Steps && !Options->Schedule);
}

static void warnOfIgnoredOptions(const EngineSetup *Setup) {
  if (Setup->Options.WasBoundGiven && !Setup->Options.Interleavings)
    warnUser("--bound has no effect without --interleavings");
  if (Setup->Options.WasTimeoutGiven && !choosesWorkload(Setup))
    warnUser("--timeout has no effect on %s: it stops only a workload",
             Setup->Program->File);
}

/* Runs the schedule that --schedule names, or else all of the file's. */
static void runSchedules(Checker *Checks, RunReport *Report) {
  const RunState *Run = Checks->Base.Run;
  const TmunitProgram *Program = Run->Setup->Program;
  const char *Wanted = Run->Setup->Options.Schedule;
  bool AnyMatched = false;
  for (size_t I = 0; I < Program->ScheduleCount; ++I) {
    const TmunitSchedule *Each = &Program->Schedules[I];
    if (Wanted && strcmp(Wanted, Each->Name) != 0)
      continue;
    AnyMatched = true;
    if (Run->HasStuckThread) {
      fprintf(stderr, "tmunit: schedule %s was not run: a thread is stuck\n",
              Each->Name);
      continue;
    }
    runSchedule(Checks, Each);
    reportOutcome(Report, &Run->Result);
  }
  if (!AnyMatched)
    refuse("%s has no schedule '%s'", Program->File, Wanted);
}

static void runChosen(Checker *Checks, RunReport *Report) {
  const EngineSetup *Setup = Checks->Base.Setup;
  if (choosesWorkload(Setup)) {
    runWorkload(Checks);
  } else if (Setup->Options.Interleavings) {
    runInterleavings(Checks);
  } else if (Setup->Options.Steps) {
    runStepsText(Checks, Setup->Options.Steps);
  } else if (Setup->Options.Schedule || Setup->Program->ScheduleCount) {
    runSchedules(Checks, Report);
    return;
  } else {
    runEachOnce(Checks);
  }
  reportOutcome(Report, &Checks->Base.Run->Result);
}

int tmunitMain(const TmunitProgram *Program, int Count,
               const char *const *Arguments) {
  /* The setup and all that is created from it are never freed. The actors'
   * threads and the signal handlers use them until the process ends. */
  EngineSetup *Setup = allocateZeros(1, sizeof *Setup);
  Setup->Program = Program;
  Setup->Options = parseOptions(&Program->Properties, Count, Arguments);
  if (Setup->Options.Help) {
    printf("Usage: %s [OPTION]...\n\n%s", program_invocation_short_name,
           tmunitOptionsHelp());
    return 0;
  }
  RunReport Report = {.Setup = Setup};
  if (Program->Properties.ParseOnly) {
    if (!Setup->Options.Json)
      puts("parsed, and not run, as ParseOnly asks");
    finishReport(&Report);
    return 0;
  }
  if (!Program->TransactionCount)
    refuse("%s has no transactions", Program->File);
  warnOfIgnoredOptions(Setup);
  loadStm(Setup);
  mapMemory(Setup);
  RunState *Run = createRunState(Setup);
  catchCrashes(Run);

  Checker *Checks = createChecker(createActorSet(Run));
  runChosen(Checks, &Report);
  /* A failure ends its run early, which may be why an invariant was missed. */
  if (!Report.AnyRunFailed)
    warnOfUnjudgedInvariants(Checks);
  finishReport(&Report);
  /* The STM's exit handlers might wait for the stuck thread. */
  if (Run->HasStuckThread)
    _Exit(Report.AnyRunFailed);
  return Report.AnyRunFailed;
}
