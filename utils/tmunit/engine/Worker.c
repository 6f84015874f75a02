#include "Worker.h"

#include <stdlib.h>

/* This is a global because neither the handler of a crash nor a TmunitThread's
 * Read and Write get an argument that could lead to the worker. */
static _Thread_local Worker *ThisWorker;

static TmunitWord observeEvent(TmunitThread *Self, RunEvent Event) {
  Worker *Own = (Worker *)Self;
  return Self->IsObserved ? Own->Observe(Own, eventOf(Own, Event))
                          : performEvent(Own, Event);
}

static TmunitWord observedRead(const TmunitWord *Address) {
  return observeEvent(&ThisWorker->Public,
                      (RunEvent){.Kind = ReadEvent, .Address = Address});
}

static void observedWrite(TmunitWord *Address, TmunitWord Value) {
  observeEvent(
      &ThisWorker->Public,
      (RunEvent){.Kind = WriteEvent, .Address = Address, .Value = Value});
}

void resetWorker(Worker *Self) {
  TmunitThread *Public = &Self->Public;
  free(Public->Locals);
  Public->Locals =
      allocateZeros(Self->Setup->Program->LocalWords, sizeof(TmunitWord));
  Public->Memory = Self->Setup->Memory;
  Public->IsObserved = Self->Observe != NULL;
  Public->Read = Self->Observe ? observedRead : Self->Setup->Stm.Read;
  Public->Write = Self->Observe ? observedWrite : Self->Setup->Stm.Write;
  /* Each round hashes the state, so that threads whose seeds or columns are
   * close together do not get overlapping sequences. */
  Public->RandomState = Self->Setup->Options.Seed;
  for (int Round = 0; Round < 2; ++Round)
    Public->RandomState =
        (uint64_t)tmunitRandom(Public, INT64_MIN, INT64_MAX) + Self->Column;
  runCode(Self, Self->Setup->Program->InitializeLocals);
}

void becomeWorker(Worker *Self) {
  ThisWorker = Self;
  Self->Watched = ownStall();
  giveSignalStack();
  if (Self->Setup->Stm.StartThread)
    Self->Setup->Stm.StartThread();
}

const Worker *currentWorker(void) { return ThisWorker; }

/* Sleeps in short pieces, so as to notice a stop and to show progress. It spins
 * through the end of the delay, which a sleep would overshoot. */
static void waitUnits(Worker *Self, TmunitWord Units) {
  enum { Spun = 100 * Microsecond, LongestSleep = 10 * Millisecond };
  uint64_t Length;
  if (Units <= 0)
    return;
  if (__builtin_mul_overflow(
          (uint64_t)Units, Self->Setup->Program->Properties.DelayUnit, &Length))
    Length = UINT64_MAX;
  const uint64_t Start = readClock(CLOCK_MONOTONIC);
  for (uint64_t Passed = 0; Passed < Length && !Self->Run->IsStopping;
       Passed = readClock(CLOCK_MONOTONIC) - Start) {
    noteProgress(Self);
    if (Length - Passed <= Spun)
      continue;
    const uint64_t Rest = Length - Passed - Spun;
    nanosleep(
        &(struct timespec){0, Rest < LongestSleep ? (long)Rest : LongestSleep},
        NULL);
  }
}

TmunitWord performEvent(Worker *Self, RunEvent Event) {
  TmunitWord *Address = (TmunitWord *)Event.Address;
  switch (Event.Kind) {
  case ReadEvent:
    return Self->Setup->Stm.Read(Address);
  case WriteEvent:
    Self->Setup->Stm.Write(Address, Event.Value);
    break;
  /* Relaxed: unprotected accesses are meant to race. */
  case LoadEvent:
    return __atomic_load_n(Address, __ATOMIC_RELAXED);
  case StoreEvent:
    __atomic_store_n(Address, Event.Value, __ATOMIC_RELAXED);
    break;
  case AbortEvent:
    Self->Setup->Stm.Abort();
    refuse("the adapter's Abort returned");
  case DelayEvent:
    waitUnits(Self, Event.Value);
    break;
  default:
    break;
  }
  return Event.Value;
}

RunEvent eventOf(const Worker *Self, RunEvent Event) {
  Event.Column = Self->Column;
  Event.Thread = Self->Name;
  return Event;
}

void logEventOf(const Worker *Self, RunEvent Event) {
  logEvent(&Self->Run->Result.Log, eventOf(Self, Event));
}

static unsigned flagsOf(const TmunitProgram *Program, int Transaction) {
  return Program->Properties.ReadOnlyHint &&
                 Program->Transactions[Transaction].IsReadOnly
             ? TMUNIT_READ_ONLY
             : 0;
}

bool runInStm(Worker *Self, TmunitCallback Body, TmunitCallback RolledBack) {
  const EngineSetup *Setup = Self->Setup;
  const uint64_t Before = Self->Public.Attempt;
  Self->HasBegun = true;
  const bool HasCommitted = Setup->Stm.Run(
      Body, RolledBack, Self, flagsOf(Setup->Program, Self->Transaction));
  if (Self->Public.Attempt == Before)
    refuse("the adapter's Run returned %s for %s without calling Body",
           HasCommitted ? "true" : "false",
           Setup->Program->Transactions[Self->Transaction].Name);
  return HasCommitted;
}

void tmunitFail(TmunitThread *Self, const char *Place, const char *Text) {
  const Worker *Own = (Worker *)Self;
  if (Self->IsObserved || Own->IsChecker)
    logEventOf(Own,
               (RunEvent){.Kind = TextEvent, .Text = Text, .Remark = "FAILS"});
  failRun(Own->Run, "%s: the assertion %s fails%s%s", Place, Text,
          Own->IsChecker ? "" : " in ", Own->IsChecker ? "" : Own->Name);
  Own->Run->IsStopping = true;
}

uint64_t tmunitAbortCount(TmunitThread *Self, int Transaction) {
  const Worker *Own = (Worker *)Self;
  const Outcome *Result = &Own->Run->Result;
  return Transaction == TmunitNone ? totalOf(Own->Setup->Program, Result).Aborts
                                   : Result->Transactions[Transaction].Aborts;
}

void tmunitDelay(TmunitThread *Self, TmunitWord Units) {
  observeEvent(Self, (RunEvent){.Kind = DelayEvent, .Value = Units});
}

void tmunitAbort(TmunitThread *Self, bool Retry) {
  ((Worker *)Self)->WantsRetry = Retry;
  observeEvent(Self, (RunEvent){.Kind = AbortEvent});
  abort();
}

void tmunitObserveLabel(TmunitThread *Self, int Label) {
  const Worker *Own = (Worker *)Self;
  const char *Name =
      Own->Setup->Program->Transactions[Own->Transaction].Labels[Label];
  observeEvent(Self,
               (RunEvent){.Kind = LabelEvent, .Value = Label, .Text = Name});
}

TmunitWord tmunitObserveLoad(TmunitThread *Self, const TmunitWord *Address) {
  return observeEvent(Self, (RunEvent){.Kind = LoadEvent, .Address = Address});
}

void tmunitObserveStore(TmunitThread *Self, TmunitWord *Address,
                        TmunitWord Value) {
  observeEvent(
      Self, (RunEvent){.Kind = StoreEvent, .Address = Address, .Value = Value});
}
