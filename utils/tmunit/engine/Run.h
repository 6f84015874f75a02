/* The state of the current run, which all its threads share. A run is one
 * schedule, one interleaving or one workload, and starts from fresh memory. */
#ifndef TMUNIT_ENGINE_RUN_H
#define TMUNIT_ENGINE_RUN_H

#include "EventLog.h"

#include <pthread.h>
#include <stdatomic.h>

/* The counts of one transaction, or of one thread. */
typedef struct Tally {
  const char *Name;
  uint64_t Commits, Aborts;
} Tally;

enum { MaxBlockedShown = 8 };

/* The result of a run, or the sum of the runs of --interleavings. */
typedef struct Outcome {
  /* As in `schedule` and `Midway`. Name may be null. */
  const char *Kind, *Name;
  /* The message of the first failure, or null if all holds. */
  char *Failure;
  uint64_t Time;
  /* How many operations blocked, and the first of them. */
  uint64_t Blocked;
  RunEvent FirstBlocked[MaxBlockedShown];
  /* How many checks were not judged, because a read would abort or block. */
  uint64_t Unjudged;
  /* One for each transaction of the program. */
  Tally *Transactions;
  /* Only a workload has these. */
  Tally *Threads;
  size_t ThreadCount;
  EventLog Log;

  /* The rest is for --interleavings. */
  uint64_t Runs, FailedRuns;
  /* Whether every interleaving was run. */
  bool IsComplete;
  /* The first interleaving that failed, as --steps would take it. */
  char *FailedSteps;
} Outcome;

/* A process has one of these, which its runs use one after another. */
typedef struct RunState {
  const EngineSetup *Setup;
  /* Tells a workload's threads to end, and cuts delays short. */
  atomic_bool IsStopping;
  /* Some thread neither ends nor stops, so no further run is possible. */
  bool HasStuckThread;
  /* Guards Result.Failure, since any thread may fail. */
  pthread_mutex_t FailureLock;
  Outcome Result;
} RunState;

RunState *createRunState(const EngineSetup *Setup);
/* Replaces the last run's outcome with an empty one, and zeroes the memory. */
void beginRun(RunState *Run, const char *Kind, const char *Name);
/* Records a failure, unless the run has one already. */
__attribute__((format(printf, 2, 3))) void failRun(RunState *Run,
                                                   const char *Format, ...);
bool hasFailed(RunState *Run);

/* Returns an outcome whose counts are all zero. */
Outcome emptyOutcome(const TmunitProgram *Program, const char *Kind,
                     const char *Name);
void releaseOutcome(Outcome *Result);
/* Adds up the counts of all transactions. */
Tally totalOf(const TmunitProgram *Program, const Outcome *Result);

#endif
