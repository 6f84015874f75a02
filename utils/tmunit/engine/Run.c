#include "Run.h"

#include "Support.h"

#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>

RunState *createRunState(const EngineSetup *Setup) {
  RunState *Run = allocateZeros(1, sizeof *Run);
  Run->Setup = Setup;
  pthread_mutex_init(&Run->FailureLock, NULL);
  return Run;
}

void beginRun(RunState *Run, const char *Kind, const char *Name) {
  const TmunitProgram *Program = Run->Setup->Program;
  releaseOutcome(&Run->Result);
  Run->Result = emptyOutcome(Program, Kind, Name);
  Run->IsStopping = false;
  /* Discarded pages read as zeros. */
  madvise(Run->Setup->Memory, Program->MemoryWords * sizeof(TmunitWord),
          MADV_DONTNEED);
}

void failRun(RunState *Run, const char *Format, ...) {
  va_list Values;
  va_start(Values, Format);
  pthread_mutex_lock(&Run->FailureLock);
  if (!Run->Result.Failure &&
      vasprintf(&Run->Result.Failure, Format, Values) < 0)
    refuse("out of memory");
  pthread_mutex_unlock(&Run->FailureLock);
  va_end(Values);
}

bool hasFailed(RunState *Run) {
  pthread_mutex_lock(&Run->FailureLock);
  const bool Failed = Run->Result.Failure != NULL;
  pthread_mutex_unlock(&Run->FailureLock);
  return Failed;
}

Outcome emptyOutcome(const TmunitProgram *Program, const char *Kind,
                     const char *Name) {
  Tally *Counts = allocateZeros(Program->TransactionCount, sizeof(Tally));
  for (size_t I = 0; I < Program->TransactionCount; ++I)
    Counts[I].Name = Program->Transactions[I].Name;
  return (Outcome){.Kind = Kind, .Name = Name, .Transactions = Counts};
}

void releaseOutcome(Outcome *Result) {
  free(Result->Failure);
  free(Result->Transactions);
  free(Result->Threads);
  free(Result->Log.Events);
  free(Result->FailedSteps);
  *Result = (Outcome){0};
}

Tally totalOf(const TmunitProgram *Program, const Outcome *Result) {
  Tally Total = {NULL, 0, 0};
  for (size_t I = 0; I < Program->TransactionCount; ++I) {
    Total.Commits += Result->Transactions[I].Commits;
    Total.Aborts += Result->Transactions[I].Aborts;
  }
  return Total;
}
