#include "Actors.h"

#include "ForkedRead.h"

/* How many times the patience to wait before taking a thread to be stuck. */
enum { LastWait = 50 };

/* The following run on an actor's own thread. */

/* Waits at Place until the main thread orders the actor to go on or to quit. */
static void stopAt(Actor *Self, ActorPlace Place) {
  noteProgress(&Self->Base);
  Self->Place = Place;
  sem_post(&Self->Set->Stopped);
  for (awaitPost(&Self->Ordered); Self->Order == OrderRead;
       awaitPost(&Self->Ordered)) {
    Self->ReadHasValue = forkedRead(Self->Base.Setup, Self->ReadAddress,
                                    /*IsInTransaction=*/true, &Self->ReadValue);
    Self->Place = Place;
    sem_post(&Self->Set->Stopped);
  }
  if (Self->Order == OrderQuit)
    Self->Base.Setup->Stm.Abort();
}

static TmunitWord actorObserve(Worker *Base, RunEvent Event) {
  Actor *Self = (Actor *)Base;
  Self->Operation = Event;
  if (Event.Kind == LabelEvent || Event.Kind == DelayEvent) {
    stopAt(Self, ActorAtLabel);
    return performEvent(Base, Event);
  }
  stopAt(Self, ActorBeforeOperation);
  const TmunitWord Value = Self->Operation.Value = performEvent(Base, Event);
  stopAt(Self, ActorAfterOperation);
  return Value;
}

static void actorRolledBack(void *Argument) {
  exitIfForkedRead();
  Actor *Self = Argument;
  noteProgress(&Self->Base);
  Self->LatestPhase = Aborted;
}

static void actorAttempt(void *Argument) {
  Actor *Self = Argument;
  const EngineSetup *Setup = Self->Base.Setup;
  /* Under a schedule an aborted transaction ends, so cancel the STM's retry. */
  if (Self->Base.Public.Attempt++) {
    actorRolledBack(Self);
    Setup->Stm.Abort();
  }
  stopAt(Self, ActorAfterOperation);
  runCode(&Self->Base,
          Setup->Program->Transactions[Self->Base.Transaction].Body);
  Self->Operation = eventOf(&Self->Base, (RunEvent){.Kind = CommitEvent});
  stopAt(Self, ActorBeforeOperation);
}

/* The thread never ends, because an STM may wait for all open transactions when
 * one of its threads exits. */
static void *actorMain(void *Argument) {
  Actor *Self = Argument;
  becomeWorker(&Self->Base);
  for (;;) {
    stopAt(Self, ActorIdle);
    Self->Base.Public.Attempt = 0;
    const bool HasCommitted =
        runInStm(&Self->Base, actorAttempt, actorRolledBack);
    Self->LatestPhase = HasCommitted ? Committed : Aborted;
  }
  return NULL;
}

/* The rest runs on the main thread. */

ActorSet *createActorSet(RunState *Run) {
  ActorSet *Set = allocateZeros(1, sizeof *Set);
  Set->Run = Run;
  Set->Count = Run->Setup->Program->TransactionCount;
  Set->Actors = allocateZeros(Set->Count, sizeof(Actor *));
  sem_init(&Set->Stopped, 0, 0);
  return Set;
}

static void resetActor(Actor *Self) {
  resetWorker(&Self->Base);
  Self->KnownPhase = NotBegun;
  Self->IsInOperation = Self->IsBlocked = Self->WasSentToEnd = false;
  Self->Operations = 0;
}

Actor *actorOf(ActorSet *Set, int Transaction) {
  if (Set->Actors[Transaction])
    return Set->Actors[Transaction];
  Actor *New = Set->Actors[Transaction] = allocateZeros(1, sizeof(Actor));
  New->Set = Set;
  New->Base.Run = Set->Run;
  New->Base.Setup = Set->Run->Setup;
  New->Base.Name = New->Base.Setup->Program->Transactions[Transaction].Name;
  New->Base.Column = (size_t)Transaction + 1;
  New->Base.Transaction = Transaction;
  New->Base.Observe = actorObserve;
  New->Base.Operation = &New->Operation;
  sem_init(&New->Ordered, 0, 0);
  resetActor(New);
  return New;
}

void resetActors(ActorSet *Set) {
  for (size_t I = 0; I < Set->Count; ++I)
    if (Set->Actors[I])
      resetActor(Set->Actors[I]);
}

/* A blocked actor counts as moving. Self may be null. */
static bool isMoving(const Actor *Self) {
  if (!Self)
    return false;
  const ActorPlace Place = Self->Place;
  return Place == ActorInStm || Place == ActorInOwnCode;
}

static void awaitStop(const Actor *Self) {
  while (isMoving(Self))
    awaitPost(&Self->Set->Stopped);
}

void giveThread(Actor *Self) {
  if (Self->HasThread)
    return;
  Self->HasThread = true;
  Self->Place = ActorInStm;
  startThread(actorMain, Self);
  awaitStop(Self);
}

static void orderActor(Actor *Self, ActorOrder Order, ActorPlace Place) {
  Self->Order = Order;
  Self->Place = Place;
  sem_post(&Self->Ordered);
}

static uint64_t actorsProgress(const ActorSet *Set) {
  uint64_t Sum = 0;
  for (size_t I = 0; I < Set->Count; ++I)
    Sum += Set->Actors[I] ? Set->Actors[I]->Base.Progress : 0;
  return Sum;
}

/* Waits until every actor (or just Only, if that is not null) has stopped, or
 * has stalled for Factor times the patience. Whenever an actor makes progress,
 * the time of all the others starts afresh, since it may have freed them. */
static void settleActors(ActorSet *Set, const Actor *Only, uint64_t Factor) {
  const uint64_t Limit = Set->Run->Setup->Options.Patience * Factor;
  uint64_t Seen = UINT64_MAX;
  for (bool HasWaited = false;;
       HasWaited = !awaitPostFor(&Set->Stopped, StallInterval)) {
    const uint64_t Progress = actorsProgress(Set);
    bool AnyMoves = false, AllStalled = true;
    for (size_t I = 0; I < Set->Count; ++I) {
      Actor *Each = Set->Actors[I];
      if (!isMoving(Each) || (Only && Each != Only))
        continue;
      if (Progress != Seen)
        resetStall(&Each->Base.Watched);
      else if (HasWaited)
        sampleStall(&Each->Base.Watched, StallInterval);
      AnyMoves = true;
      AllStalled &= hasStalled(&Each->Base.Watched, Limit);
    }
    if (!AnyMoves || (AllStalled && Progress == actorsProgress(Set)))
      return;
    Seen = Progress;
  }
}

static void logStarted(const Actor *Self, const char *Remark) {
  RunEvent Event = Self->Started;
  Event.Remark = Remark;
  logEventOf(&Self->Base, Event);
}

/* Finds out what has become of the operation that the actor was ordered into,
 * and counts and logs that. Self may be null. */
static void collectActor(Actor *Self) {
  if (!Self || !Self->IsInOperation)
    return;
  const bool IsMoving = isMoving(Self);
  const Phase Latest = Self->LatestPhase;
  Outcome *Result = &Self->Base.Run->Result;
  Tally *Counts = &Result->Transactions[Self->Base.Transaction];
  if (Latest == Aborted) {
    /* The actor may still be in the STM, waiting for the transaction that won
     * the conflict. That does not count as blocked: its transaction is over. */
    logStarted(Self, "aborts");
    ++Counts->Aborts;
    Self->KnownPhase = Aborted;
  } else if (IsMoving) {
    if (Self->IsBlocked)
      return;
    Self->IsBlocked = true;
    logStarted(Self, "blocks");
    if (Result->Blocked < MaxBlockedShown) {
      Result->FirstBlocked[Result->Blocked] = Self->Started;
      Result->FirstBlocked[Result->Blocked].Remark = "blocks";
    }
    ++Result->Blocked;
    return;
  } else if (Latest == Committed) {
    logStarted(Self, NULL);
    ++Counts->Commits;
    Self->KnownPhase = Committed;
  } else {
    logEventOf(&Self->Base, Self->Operation);
  }
  Self->IsInOperation = Self->IsBlocked = false;
}

static void collectActors(ActorSet *Set) {
  for (size_t I = 0; I < Set->Count; ++I)
    collectActor(Set->Actors[I]);
}

static void moveThroughStm(Actor *Self) {
  if (Self->Place == ActorIdle) {
    Self->Operation = eventOf(&Self->Base, (RunEvent){.Kind = BeginEvent});
    Self->LatestPhase = Self->KnownPhase = Open;
    Self->Operations = 0;
  } else {
    ++Self->Operations;
  }
  Self->Started = Self->Operation;
  Self->IsInOperation = true;
  orderActor(Self, OrderAdvance, ActorInStm);
  settleActors(Self->Set, NULL, 1);
  /* This actor comes first in the log, before those that it has freed. */
  collectActor(Self);
  collectActors(Self->Set);
}

static void moveThroughOwnCode(Actor *Self) {
  RunState *Run = Self->Base.Run;
  orderActor(Self, OrderAdvance, ActorInOwnCode);
  settleActors(Self->Set, Self, LastWait);
  if (isMoving(Self)) {
    failRun(Run, "a step of %s never ends: it loops without any access",
            Self->Base.Name);
    Run->HasStuckThread = true;
  } else if (Self->Place == ActorAtLabel && !hasFailed(Run)) {
    logEventOf(&Self->Base, Self->Operation);
  }
}

void moveActor(Actor *Self) {
  if (Self->Place == ActorIdle || Self->Place == ActorBeforeOperation)
    moveThroughStm(Self);
  else
    moveThroughOwnCode(Self);
}

bool readInActor(Actor *Self, const TmunitWord *Address, TmunitWord *Value) {
  if (Self->IsInOperation)
    return false;
  Self->ReadAddress = Address;
  orderActor(Self, OrderRead, ActorInOwnCode);
  awaitStop(Self);
  *Value = Self->ReadValue;
  return Self->ReadHasValue;
}

void awaitBlockedActors(ActorSet *Set) {
  settleActors(Set, NULL, LastWait);
  collectActors(Set);
}

/* Orders each actor that has stopped inside a transaction to abort it. Returns
 * whether there was any. */
static bool quitStoppedActors(ActorSet *Set) {
  bool Any = false;
  for (size_t I = 0; I < Set->Count; ++I) {
    Actor *Each = Set->Actors[I];
    if (Each && !isMoving(Each) && Each->Place != ActorIdle) {
      orderActor(Each, OrderQuit, ActorInStm);
      Any = true;
    }
  }
  return Any;
}

void dismissActors(ActorSet *Set) {
  if (Set->Run->HasStuckThread)
    return;
  /* An abort may free a blocked actor, which then stops and must quit too. */
  while (quitStoppedActors(Set))
    settleActors(Set, NULL, 1);
  do
    settleActors(Set, NULL, LastWait);
  while (quitStoppedActors(Set));
  for (size_t I = 0; I < Set->Count; ++I) {
    if (!isMoving(Set->Actors[I]))
      continue;
    failRun(Set->Run, "%s never leaves the STM", Set->Actors[I]->Base.Name);
    Set->Run->HasStuckThread = true;
  }
}
