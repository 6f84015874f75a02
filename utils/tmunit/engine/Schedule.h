/* Takes a schedule's steps in order, by moving the actors. The step of a
 * blocked transaction, and that transaction's later steps, wait in a queue
 * while the rest of the schedule goes on. */
#ifndef TMUNIT_ENGINE_SCHEDULE_H
#define TMUNIT_ENGINE_SCHEDULE_H

#include "Checks.h"

/* A step that makes more operations than this is taken to be endless. */
enum { MaxOperationsInStep = 100000 };

/* A step, with what is needed to carry it out. */
typedef struct Goal {
  TmunitStep Step;
  /* If this is not zero, the step ends once its transaction has made this many
   * operations since its begin, as in `T#2`. */
  uint64_t Operations;
  /* Whether the step has begun to move its actor. */
  bool HasMoved;
} Goal;

/* A schedule that is being run. */
typedef struct ActiveSchedule {
  RunState *Run;
  ActorSet *Actors;
  Checker *Checks;
  uint64_t StartTime;
  /* The steps that have not ended, oldest first. */
  Goal *Unfinished;
  size_t UnfinishedCount, UnfinishedCapacity;
} ActiveSchedule;

/* Begins a run. Each actor that its steps will move must have its thread. */
ActiveSchedule beginSchedule(Checker *Checks, const char *Kind,
                             const char *Name);
/* Takes the step now, or once its transaction is no longer blocked. */
void takeStep(ActiveSchedule *Schedule, Goal Next);
/* Waits for the unfinished steps, and aborts the transactions that remain. */
void endSchedule(ActiveSchedule *Schedule);

/* Each of these does a whole run, and leaves its outcome in the RunState. */

/* Frees Goals. */
void runGoals(Checker *Checks, const char *Kind, const char *Name, Goal *Goals,
              size_t Count);
void runSchedule(Checker *Checks, const TmunitSchedule *Schedule);
/* Runs each transaction to its end, in the file's order. */
void runEachOnce(Checker *Checks);

#endif
