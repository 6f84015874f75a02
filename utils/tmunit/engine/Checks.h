/* Runs the back end's code that belongs to no transaction: the initial values
 * of memory, the invariants, and a schedule's actions. The main thread does
 * this while the other threads stand still. */
#ifndef TMUNIT_ENGINE_CHECKS_H
#define TMUNIT_ENGINE_CHECKS_H

#include "Actors.h"

#include <setjmp.h>

/* The main thread's worker. */
typedef struct Checker {
  Worker Base;
  /* Has the locals and the open transactions that checks look into. */
  ActorSet *Actors;
  /* A workload has no actors at work. It sets this to the locals of one of its
   * threads, which `T:_v` then refers to. */
  TmunitWord *WorkloadLocals;
  /* A read that has no value jumps here, out of the check that made it. */
  jmp_buf NoValue;
  /* The transaction that the latest check needed and found inactive, or
   * TmunitNone. */
  int FoundInactive;
  /* For each invariant, whether any run has judged it. */
  bool *WasEverJudged;
} Checker;

Checker *createChecker(ActorSet *Actors);
/* Resets the checker, and stores the shared variables' initial values. Call it
 * after beginRun. */
void initializeMemory(Checker *Self);
/* Both fail the run if an invariant does not hold. They differ only in the
 * message. */
void checkInvariants(Checker *Self);
void checkInvariantsAtStart(Checker *Self);
/* Runs a step that has an Action, and then checks the invariants. */
void runAction(Checker *Self, const TmunitStep *Step);
/* Call it after the last run. */
void warnOfUnjudgedInvariants(const Checker *Self);

#endif
