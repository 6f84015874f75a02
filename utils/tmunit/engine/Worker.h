/* A worker is a thread that runs the back end's code. There are three kinds,
 * each of which starts with this struct: a schedule's Actor, a workload's
 * Runner, and the main thread's Checker. Worker.c also defines the functions of
 * Engine.h that all three may call. */
#ifndef TMUNIT_ENGINE_WORKER_H
#define TMUNIT_ENGINE_WORKER_H

#include "Run.h"
#include "Stall.h"

typedef struct Worker {
  /* First, so that a TmunitThread can be cast to its Worker. */
  TmunitThread Public;
  const EngineSetup *Setup;
  RunState *Run;
  /* The heading and the number of its column in the event log. */
  const char *Name;
  size_t Column;
  bool IsChecker;
  /* The transaction that it is running, or ran last. */
  int Transaction;
  /* Whether it has ever begun a transaction. */
  bool HasBegun;
  /* An actor's latest operation, for the report of a crash. Otherwise null. */
  const RunEvent *Operation;
  /* If set, this is called in place of performEvent for each access, label,
   * delay and A, so that the operation can be held up or logged. */
  TmunitWord (*Observe)(struct Worker *Self, RunEvent Event);
  /* The argument of the latest tmunitAbort. */
  bool WantsRetry;
  /* Grows whenever the thread gets somewhere. The main thread watches it, and
   * measures in Watched how long it has stood still. */
  _Atomic uint64_t Progress;
  Stall Watched;
} Worker;

/* Prepares for a run: gives the worker fresh locals, and seeds its random
 * numbers from the run's seed and its Column. */
void resetWorker(Worker *Self);
/* A new thread calls this first, to become the thread of Self. */
void becomeWorker(Worker *Self);
/* The calling thread's worker, or null on the main thread. */
const Worker *currentWorker(void);

/* Performs the event's operation, and returns what it read or wrote. */
TmunitWord performEvent(Worker *Self, RunEvent Event);
/* Returns the event with Self's column filled in. */
RunEvent eventOf(const Worker *Self, RunEvent Event);
/* Adds the event to the run's log, in Self's column. */
void logEventOf(const Worker *Self, RunEvent Event);
/* Calls the STM's Run for Self->Transaction, with Self as the argument of both
 * callbacks. Body must add one to Self->Public.Attempt. Returns whether the
 * transaction committed. */
bool runInStm(Worker *Self, TmunitCallback Body, TmunitCallback RolledBack);

/* Relaxed: only the worker's own thread writes Progress, and it guards no other
 * data. */
static inline void noteProgress(Worker *Self) {
  atomic_store_explicit(
      &Self->Progress,
      atomic_load_explicit(&Self->Progress, memory_order_relaxed) + 1,
      memory_order_relaxed);
}

static inline TmunitWord runCode(Worker *Self, TmunitCode Code) {
  return Code.Function ? Code.Function(&Self->Public, Code.Data) : 0;
}

#endif
