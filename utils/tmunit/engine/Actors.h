/* The threads of a schedule. Each transaction has a thread of its own, called
 * an actor. An actor stops before and after every operation, and at every label
 * and delay, until the main thread orders it on. So normally only one thread
 * moves at a time. The exception is an actor that is blocked inside the STM:
 * the main thread goes on without it, and it may finish at any later moment.
 *
 * Only the main thread calls the functions here. */
#ifndef TMUNIT_ENGINE_ACTORS_H
#define TMUNIT_ENGINE_ACTORS_H

#include "Worker.h"

typedef enum ActorPlace {
  /* Stopped, with no transaction open. */
  ActorIdle,
  /* Moving, in the back end's code. */
  ActorInOwnCode,
  /* Moving, or blocked, in an operation. */
  ActorInStm,
  /* Stopped before an access, an A or the commit. */
  ActorBeforeOperation,
  /* Stopped after the begin or an access. */
  ActorAfterOperation,
  /* Stopped at a label, or before a delay. */
  ActorAtLabel
} ActorPlace;

typedef enum ActorOrder {
  /* Go on to the next stop. */
  OrderAdvance,
  /* Abort the open transaction. */
  OrderQuit,
  /* Make a forked read in the open transaction, and stay at this stop. */
  OrderRead
} ActorOrder;

/* How far an actor's transaction has got in the current run. */
typedef enum Phase { NotBegun, Open, Committed, Aborted } Phase;

typedef struct Actor {
  Worker Base;
  struct ActorSet *Set;
  bool HasThread;
  /* The main thread sets Order and Place, and then posts Ordered. The actor
   * sets Place again when it stops. */
  sem_t Ordered;
  ActorOrder Order;
  _Atomic ActorPlace Place;
  /* What the actor is about to do, is doing or has just done. */
  RunEvent Operation;
  /* The actor sets this as soon as it knows that it has committed or aborted,
   * which may be before it leaves the STM. */
  _Atomic Phase LatestPhase;
  /* The question and the answer of an OrderRead. */
  const TmunitWord *ReadAddress;
  TmunitWord ReadValue;
  bool ReadHasValue;

  /* Only the main thread uses the rest. */

  /* LatestPhase, as of when the main thread last counted and logged it. */
  Phase KnownPhase;
  /* The latest operation that the actor was ordered into. IsInOperation stays
   * set until the main thread has seen its end. */
  RunEvent Started;
  bool IsInOperation, IsBlocked;
  /* Whether the latest step of this transaction was one that runs to the end.
   */
  bool WasSentToEnd;
  /* How many operations it has started since its begin. */
  uint64_t Operations;
} Actor;

/* All the actors. They and their threads serve one run after another. */
typedef struct ActorSet {
  RunState *Run;
  /* One for each transaction, which is null until it is needed. */
  Actor **Actors;
  size_t Count;
  /* Posted whenever an actor stops. */
  sem_t Stopped;
} ActorSet;

ActorSet *createActorSet(RunState *Run);
/* Creates the actor if need be, but does not start its thread. */
Actor *actorOf(ActorSet *Set, int Transaction);
/* Starts the actor's thread, unless it has one. No transaction may be open,
 * because the STM's StartThread may wait for all open ones. */
void giveThread(Actor *Self);
/* Prepares the actors for a new run. */
void resetActors(ActorSet *Set);
/* Lets the actor go on until it stops or blocks. Then counts and logs what has
 * happened to it, and to any blocked actor that it has freed. */
void moveActor(Actor *Self);
/* Makes a forked read in the actor's open transaction. Returns false if the
 * actor is blocked, or if the read aborts or blocks. */
bool readInActor(Actor *Self, const TmunitWord *Address, TmunitWord *Value);
/* Gives the blocked actors a last, long time in which to finish. */
void awaitBlockedActors(ActorSet *Set);
/* Aborts the transactions that are still open, without counting the aborts. */
void dismissActors(ActorSet *Set);

#endif
