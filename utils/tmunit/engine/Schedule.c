#include "Schedule.h"

#include <stdlib.h>
#include <string.h>

ActiveSchedule beginSchedule(Checker *Checks, const char *Kind,
                             const char *Name) {
  ActiveSchedule Schedule = {
      .Run = Checks->Base.Run, .Actors = Checks->Actors, .Checks = Checks};
  beginRun(Schedule.Run, Kind, Name);
  initializeMemory(Checks);
  resetActors(Schedule.Actors);
  Schedule.StartTime = readClock(CLOCK_MONOTONIC);
  checkInvariantsAtStart(Checks);
  return Schedule;
}

static bool isGoalReached(const Goal *Next, const Actor *Self) {
  if (Self->KnownPhase != Open)
    return true;
  if (Self->IsBlocked)
    return false;
  if (Next->Operations)
    return Self->Place == ActorBeforeOperation &&
           Self->Operations >= Next->Operations;
  return Self->Place == ActorAtLabel && Self->Operation.Kind == LabelEvent &&
         Self->Operation.Value == Next->Step.Label;
}

/* Returns false if the step is to be skipped, because its transaction is over.
 * An aborted transaction never runs again. A committed one does, but only after
 * a step that asked for its end. If it committed on its way to a label that it
 * never reached, this step was meant for the execution that has just ended. */
static bool admitGoal(const Goal *Next, Actor *Self) {
  const bool IsOver = Self->KnownPhase == Aborted ||
                      (Self->KnownPhase == Committed && !Self->WasSentToEnd);
  Self->WasSentToEnd = Next->Step.Label == TmunitNone && !Next->Operations;
  if (IsOver)
    logEventOf(&Self->Base, (RunEvent){.Kind = TextEvent, .Text = "(skipped)"});
  return !IsOver;
}

/* Takes the step as far as it can go. Returns false if it is blocked. */
static bool pursueGoal(const ActiveSchedule *Schedule, Goal *Next) {
  if (Next->Step.Action.Function) {
    runAction(Schedule->Checks, &Next->Step);
    return true;
  }
  Actor *Self = actorOf(Schedule->Actors, Next->Step.Transaction);
  if (!Next->HasMoved && !admitGoal(Next, Self))
    return true;
  /* An operation takes two moves: one up to it, and one through it. */
  for (int Moves = 0; !hasFailed(Schedule->Run); ++Moves) {
    if (Next->HasMoved && isGoalReached(Next, Self))
      break;
    if (Self->IsBlocked)
      return false;
    if (Moves == 2 * MaxOperationsInStep) {
      failRun(Schedule->Run,
              "a step of %s never ends: it has made %d operations, the limit "
              "for a step; run longer transactions under Threads",
              Self->Base.Name, MaxOperationsInStep);
      break;
    }
    moveActor(Self);
    Next->HasMoved = true;
    checkInvariants(Schedule->Checks);
  }
  return true;
}

/* An unfinished step can go on unless its transaction is blocked, or has an
 * earlier step that is unfinished. */
static bool canGoOn(const ActiveSchedule *Schedule, size_t Index) {
  const int Transaction = Schedule->Unfinished[Index].Step.Transaction;
  if (Transaction == TmunitNone)
    return true;
  for (size_t I = 0; I < Index; ++I)
    if (Schedule->Unfinished[I].Step.Transaction == Transaction)
      return false;
  return !actorOf(Schedule->Actors, Transaction)->IsBlocked;
}

/* Pursues the unfinished steps, oldest first, until none can go on. */
static void pursueUnfinished(ActiveSchedule *Schedule) {
  Goal *Goals = Schedule->Unfinished;
  for (size_t I = 0;
       I < Schedule->UnfinishedCount && !hasFailed(Schedule->Run);) {
    if (!canGoOn(Schedule, I)) {
      ++I;
      continue;
    }
    if (pursueGoal(Schedule, &Goals[I]))
      memmove(&Goals[I], &Goals[I + 1],
              (--Schedule->UnfinishedCount - I) * sizeof(Goal));
    /* That step may have freed an older one. */
    I = 0;
  }
}

void takeStep(ActiveSchedule *Schedule, Goal Next) {
  if (Schedule->UnfinishedCount == Schedule->UnfinishedCapacity) {
    Schedule->UnfinishedCapacity = 2 * Schedule->UnfinishedCapacity + 8;
    Goal *Grown = realloc(Schedule->Unfinished,
                          Schedule->UnfinishedCapacity * sizeof(Goal));
    if (!Grown)
      refuse("out of memory");
    Schedule->Unfinished = Grown;
  }
  Schedule->Unfinished[Schedule->UnfinishedCount++] = Next;
  pursueUnfinished(Schedule);
}

void endSchedule(ActiveSchedule *Schedule) {
  RunState *Run = Schedule->Run;
  while (Schedule->UnfinishedCount && !hasFailed(Run)) {
    awaitBlockedActors(Schedule->Actors);
    checkInvariants(Schedule->Checks);
    bool AnyCanGoOn = false;
    for (size_t I = 0; I < Schedule->UnfinishedCount; ++I)
      AnyCanGoOn |= canGoOn(Schedule, I);
    if (!AnyCanGoOn) {
      const int Oldest = Schedule->Unfinished[0].Step.Transaction;
      RunEvent Stuck = actorOf(Schedule->Actors, Oldest)->Started;
      char Text[EventTextSize];
      Stuck.Remark = "is still blocked";
      describeEvent(Run->Setup, &Stuck, Text);
      failRun(Run, "a step of %s never ends: its %s", Stuck.Thread, Text);
    }
    pursueUnfinished(Schedule);
  }
  Run->Result.Time = readClock(CLOCK_MONOTONIC) - Schedule->StartTime;
  dismissActors(Schedule->Actors);
  free(Schedule->Unfinished);
}

void runGoals(Checker *Checks, const char *Kind, const char *Name, Goal *Goals,
              size_t Count) {
  for (size_t I = 0; I < Count; ++I)
    if (!Goals[I].Step.Action.Function)
      giveThread(actorOf(Checks->Actors, Goals[I].Step.Transaction));
  ActiveSchedule Schedule = beginSchedule(Checks, Kind, Name);
  for (size_t I = 0; I < Count && !hasFailed(Schedule.Run); ++I)
    takeStep(&Schedule, Goals[I]);
  endSchedule(&Schedule);
  free(Goals);
}

void runSchedule(Checker *Checks, const TmunitSchedule *Schedule) {
  Goal *Goals = allocateZeros(Schedule->StepCount, sizeof(Goal));
  for (size_t I = 0; I < Schedule->StepCount; ++I)
    Goals[I].Step = Schedule->Steps[I];
  runGoals(Checks, "schedule", Schedule->Name, Goals, Schedule->StepCount);
}

void runEachOnce(Checker *Checks) {
  const size_t Count = Checks->Base.Setup->Program->TransactionCount;
  Goal *Goals = allocateZeros(Count, sizeof(Goal));
  for (size_t I = 0; I < Count; ++I)
    Goals[I].Step = (TmunitStep){.Transaction = (int)I, .Label = TmunitNone};
  runGoals(Checks, "transactions", NULL, Goals, Count);
}
