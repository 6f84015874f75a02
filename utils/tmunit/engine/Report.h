/* Prints the outcome of each run on standard output, as text or as JSON. */
#ifndef TMUNIT_ENGINE_REPORT_H
#define TMUNIT_ENGINE_REPORT_H

#include "Run.h"

/* Start with Setup, and with zeros in the rest. */
typedef struct RunReport {
  const EngineSetup *Setup;
  bool AnyRunFailed;
  /* Under --json the runs are collected in memory and printed at the end, so
   * that an error in a later run leaves no unfinished JSON on the output. */
  FILE *JsonRuns;
  char *JsonRunsText;
  size_t JsonRunsSize;
} RunReport;

void reportOutcome(RunReport *Report, const Outcome *Result);
/* Prints any JSON, and exits with an error if the output cannot be written. */
void finishReport(RunReport *Report);

#endif
