#include "Workload.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

/* How often the main thread samples the runners. */
enum { WatchInterval = 50 * Millisecond };
/* The runners are stuck if none makes progress for this many times the
 * patience. Beginning an attempt is progress, and so is being in a delay. */
enum { WorkloadWait = 250 };
/* Once the run has been told to stop, they are stuck if none of them ends for
 * this many times the patience. */
enum { StoppingWait = 25 };

typedef struct Runner {
  Worker Base;
  struct RunnerSet *Set;
  const TmunitPattern *Pattern;
  pthread_t Thread;
  /* One for each transaction. */
  Tally *Counts;
  /* Whether its last attempt was a retry that it gave up at once, because the
   * run was stopping. Such an attempt does not count as an abort. */
  bool WasCutOff;
  atomic_bool HasEnded;
} Runner;

/* Never freed, since a stuck runner or a late signal may still use it. */
typedef struct RunnerSet {
  RunState *Run;
  Runner **Runners;
  size_t Count;
  pthread_barrier_t StartTogether;
  /* Wakes the main thread when a runner ends or a signal comes. */
  sem_t Wakeup;
  /* The runners' total progress when the main thread last sampled them. */
  uint64_t SeenProgress;
} RunnerSet;

/* This is a global because a signal handler gets no argument but the signal. */
static RunnerSet *RunnersToStop;

/* The following run on a runner's own thread. */

/* Relaxed: the flag guards no data, and it does no harm to see it late. */
static bool mustStop(const Runner *Self) {
  return atomic_load_explicit(&Self->Base.Run->IsStopping,
                              memory_order_relaxed);
}

static void logIfObserved(const Runner *Self, EventKind Kind,
                          const char *Text) {
  if (Self->Base.Public.IsObserved)
    logEventOf(&Self->Base, (RunEvent){.Kind = Kind, .Text = Text});
}

static TmunitWord runnerObserve(Worker *Self, RunEvent Event) {
  /* An A must be logged beforehand, because it does not return. */
  if (Event.Kind == AbortEvent)
    logEventOf(Self, Event);
  Event.Value = performEvent(Self, Event);
  logEventOf(Self, Event);
  return Event.Value;
}

static void runnerRolledBack(void *Argument) {
  const Runner *Self = Argument;
  if (!Self->WasCutOff)
    logIfObserved(Self, TextEvent, "aborts");
}

static void runnerAttempt(void *Argument) {
  Runner *Self = Argument;
  const TmunitTransaction *Running =
      &Self->Base.Setup->Program->Transactions[Self->Base.Transaction];
  noteProgress(&Self->Base);
  Self->Base.WantsRetry = false;
  if (Self->Base.Public.Attempt++ && mustStop(Self)) {
    Self->WasCutOff = true;
    Self->Base.Setup->Stm.Abort();
  }
  logIfObserved(Self, BeginEvent, Running->Name);
  runCode(&Self->Base, Running->Body);
}

/* The STM retries after a conflict by itself. This loop is for A(n), which
 * makes the STM give the transaction up, and yet asks for another attempt. */
static void executeTransaction(Runner *Self, int Transaction) {
  TmunitThread *Public = &Self->Base.Public;
  Self->Base.Transaction = Transaction;
  Public->Attempt = 0;
  bool HasCommitted;
  do
    HasCommitted = runInStm(&Self->Base, runnerAttempt,
                            Public->IsObserved ? runnerRolledBack : NULL);
  while (!HasCommitted && Self->Base.WantsRetry);
  if (HasCommitted)
    logIfObserved(Self, CommitEvent, NULL);
  Self->Counts[Transaction].Commits += HasCommitted;
  Self->Counts[Transaction].Aborts +=
      Public->Attempt - (HasCommitted || Self->WasCutOff);
}

static const TmunitPattern *choosePart(Runner *Self,
                                       const TmunitPattern *Choice) {
  uint64_t Total = 0;
  for (size_t I = 0; I < Choice->PartCount; ++I)
    Total += Choice->Parts[I].Weight;
  uint64_t Drawn =
      (uint64_t)tmunitRandom(&Self->Base.Public, 0, (TmunitWord)Total - 1);
  const TmunitPattern *Part = Choice->Parts;
  for (; Drawn >= Part->Weight; ++Part)
    Drawn -= Part->Weight;
  return Part;
}

static void followPattern(Runner *Self, const TmunitPattern *Pattern) {
  TmunitWord Rounds = 1;
  switch (Pattern->Kind) {
  case TmunitRunTransaction:
    executeTransaction(Self, Pattern->Transaction);
    return;
  case TmunitChoice:
    followPattern(Self, choosePart(Self, Pattern));
    return;
  case TmunitPause:
    tmunitDelay(&Self->Base.Public, runCode(&Self->Base, Pattern->Amount));
    return;
  case TmunitRepeat:
    Rounds = Pattern->Amount.Function ? runCode(&Self->Base, Pattern->Amount)
                                      : INT64_MAX;
    break;
  case TmunitSequence:
    break;
  }
  for (; Rounds > 0 && !mustStop(Self); --Rounds)
    for (size_t I = 0; I < Pattern->PartCount && !mustStop(Self); ++I) {
      const TmunitPattern *Part = &Pattern->Parts[I];
      /* The usual case avoids a recursive call, whose cost would show in the
       * speed of short transactions. */
      if (Part->Kind == TmunitRunTransaction)
        executeTransaction(Self, Part->Transaction);
      else
        followPattern(Self, Part);
    }
}

static void *runnerMain(void *Argument) {
  Runner *Self = Argument;
  becomeWorker(&Self->Base);
  /* The main thread reads the starting time between these two waits. */
  pthread_barrier_wait(&Self->Set->StartTogether);
  pthread_barrier_wait(&Self->Set->StartTogether);
  followPattern(Self, Self->Pattern);
  Self->HasEnded = true;
  sem_post(&Self->Set->Wakeup);
  return NULL;
}

/* The rest runs on the main thread, or in a signal handler. */

/* Adds as many runners for one thread of the file as --copies asks for. */
static void addRunners(RunnerSet *Set, const TmunitThreadPattern *Defined) {
  const EngineSetup *Setup = Set->Run->Setup;
  for (unsigned Copy = 1; Copy <= Setup->Options.Copies; ++Copy) {
    Runner *New = Set->Runners[Set->Count] = allocateZeros(1, sizeof(Runner));
    const size_t Size = strlen(Defined->Name) + sizeof ".4294967295";
    char *Name = allocateZeros(Size, 1);
    if (Setup->Options.Copies == 1)
      snprintf(Name, Size, "%s", Defined->Name);
    else
      snprintf(Name, Size, "%s.%u", Defined->Name, Copy);
    New->Set = Set;
    New->Base.Run = Set->Run;
    New->Base.Setup = Setup;
    New->Base.Name = Name;
    New->Base.Column = ++Set->Count;
    New->Base.Observe = Setup->Options.PrintsEvents ? runnerObserve : NULL;
    New->Pattern = Defined->Pattern;
    New->Counts =
        allocateZeros(Setup->Program->TransactionCount, sizeof(Tally));
    resetWorker(&New->Base);
  }
}

/* Makes runners for the threads that --threads names, or else for all. */
static RunnerSet *createRunnerSet(RunState *Run) {
  const TmunitProgram *Program = Run->Setup->Program;
  const RunOptions *Options = &Run->Setup->Options;
  if (!Program->ThreadCount)
    refuse("%s has no Threads section", Program->File);
  bool *IsNamed = allocateZeros(Program->ThreadCount, sizeof(bool));
  for (const char *Next = Options->Threads; Next;) {
    const size_t Length = strcspn(Next, ",");
    size_t I = 0;
    while (I < Program->ThreadCount &&
           (strlen(Program->Threads[I].Name) != Length ||
            strncmp(Program->Threads[I].Name, Next, Length) != 0))
      ++I;
    if (I == Program->ThreadCount)
      refuse("%s has no thread '%.*s'", Program->File, (int)Length, Next);
    IsNamed[I] = true;
    Next = Next[Length] ? Next + Length + 1 : NULL;
  }
  RunnerSet *Set = allocateZeros(1, sizeof *Set);
  Set->Run = Run;
  Set->Runners =
      allocateZeros(Program->ThreadCount * Options->Copies, sizeof(Runner *));
  for (size_t I = 0; I < Program->ThreadCount; ++I)
    if (IsNamed[I] || !Options->Threads)
      addRunners(Set, &Program->Threads[I]);
  free(IsNamed);
  sem_init(&Set->Wakeup, 0, 0);
  pthread_barrier_init(&Set->StartTogether, NULL, (unsigned)Set->Count + 1);
  return Set;
}

static void stopOnSignal(int Signal) {
  (void)Signal;
  RunnersToStop->Run->IsStopping = true;
  sem_post(&RunnersToStop->Wakeup);
}

static const Runner *firstUnended(const RunnerSet *Set) {
  for (size_t I = 0; I < Set->Count; ++I)
    if (!Set->Runners[I]->HasEnded)
      return Set->Runners[I];
  return NULL;
}

/* Samples the runners. At least WatchInterval must have passed. */
static bool areAllRunnersStuck(RunnerSet *Set, bool IsStopped) {
  /* After a stop, only the end of a runner counts as progress, because one that
   * loops in a transaction would otherwise never be found stuck. That count
   * starts far from the other, so that the stop itself resets the stalls. */
  uint64_t Progress = IsStopped ? UINT64_MAX - Set->Count : 0;
  for (size_t I = 0; I < Set->Count; ++I)
    Progress +=
        IsStopped ? Set->Runners[I]->HasEnded : Set->Runners[I]->Base.Progress;
  const uint64_t Limit = Set->Run->Setup->Options.Patience *
                         (IsStopped ? StoppingWait : WorkloadWait);
  bool AllStuck = true;
  for (size_t I = 0; I < Set->Count; ++I) {
    Stall *Watched = &Set->Runners[I]->Base.Watched;
    if (Set->Runners[I]->HasEnded)
      continue;
    if (Progress != Set->SeenProgress)
      resetStall(Watched);
    else
      sampleStall(Watched, WatchInterval);
    AllStuck &= hasStalled(Watched, Limit);
  }
  Set->SeenProgress = Progress;
  return AllStuck;
}

static void giveUpOn(const Runner *Stuck, bool IsStopped) {
  RunState *Run = Stuck->Base.Run;
  const char *Transaction =
      Run->Setup->Program->Transactions[Stuck->Base.Transaction].Name;
  if (IsStopped)
    failRun(Run, "thread %s was still in %s after the run was stopped",
            Stuck->Base.Name, Transaction);
  else
    failRun(Run,
            "thread %s never ends: it is in %s, and no transaction makes "
            "progress",
            Stuck->Base.Name, Transaction);
  Run->HasStuckThread = true;
  freezeEventLogs();
}

/* Stops the run at its timeout. Returns when the runners have ended or are
 * stuck, except that under WaitForTimeOut it also waits for the stop. */
static void superviseRunners(RunnerSet *Set, uint64_t Start) {
  RunState *Run = Set->Run;
  const uint64_t Timeout = Run->Setup->Options.Timeout;
  const uint64_t Limit = Timeout && Timeout < UINT64_MAX / Microsecond
                             ? Timeout * Microsecond
                             : UINT64_MAX;
  const bool WaitsForTimeout =
      Run->Setup->Program->Properties.WaitForTimeOut && Timeout;
  while (firstUnended(Set) || (WaitsForTimeout && !Run->IsStopping)) {
    const uint64_t Passed = readClock(CLOCK_MONOTONIC) - Start;
    if (Passed >= Limit)
      Run->IsStopping = true;
    const bool IsLastWait = !Run->IsStopping && Limit - Passed < WatchInterval;
    if (Run->IsStopping && !firstUnended(Set))
      return;
    const bool IsStopped = Run->IsStopping;
    if (awaitPostFor(&Set->Wakeup,
                     IsLastWait ? Limit - Passed : WatchInterval) ||
        !areAllRunnersStuck(Set, IsStopped))
      continue;
    const Runner *Stuck = firstUnended(Set);
    if (Stuck) {
      giveUpOn(Stuck, IsStopped);
      return;
    }
  }
}

static void gatherCounts(const RunnerSet *Set) {
  Outcome *Result = &Set->Run->Result;
  Result->Threads = allocateZeros(Set->Count, sizeof(Tally));
  Result->ThreadCount = Set->Count;
  for (size_t I = 0; I < Set->Count; ++I) {
    Tally *Own = &Result->Threads[I];
    Own->Name = Set->Runners[I]->Base.Name;
    for (size_t J = 0; J < Set->Run->Setup->Program->TransactionCount; ++J) {
      const Tally Counts = Set->Runners[I]->Counts[J];
      Own->Commits += Counts.Commits;
      Own->Aborts += Counts.Aborts;
      Result->Transactions[J].Commits += Counts.Commits;
      Result->Transactions[J].Aborts += Counts.Aborts;
    }
  }
}

/* Calls Check once for each runner, with `T:_v` meaning that runner's local. */
static void checkEachRunner(const RunnerSet *Set, Checker *Checks,
                            void (*Check)(Checker *)) {
  for (size_t I = 0; I < Set->Count; ++I) {
    Checks->WorkloadLocals = Set->Runners[I]->Base.Public.Locals;
    Check(Checks);
  }
}

void runWorkload(Checker *Checks) {
  RunState *Run = Checks->Base.Run;
  beginRun(Run, "workload", NULL);
  initializeMemory(Checks);
  RunnerSet *Set = createRunnerSet(Run);
  checkEachRunner(Set, Checks, checkInvariantsAtStart);
  Run->IsStopping = hasFailed(Run);
  RunnersToStop = Set;
  const struct sigaction Stop = {.sa_handler = stopOnSignal,
                                 .sa_flags = SA_RESTART};
  sigaction(SIGINT, &Stop, NULL);
  sigaction(SIGTERM, &Stop, NULL);

  for (size_t I = 0; I < Set->Count; ++I)
    Set->Runners[I]->Thread = startThread(runnerMain, Set->Runners[I]);
  pthread_barrier_wait(&Set->StartTogether);
  const uint64_t Start = readClock(CLOCK_MONOTONIC);
  pthread_barrier_wait(&Set->StartTogether);
  superviseRunners(Set, Start);
  Run->Result.Time = readClock(CLOCK_MONOTONIC) - Start;

  for (size_t I = 0; I < Set->Count && !Run->HasStuckThread; ++I)
    pthread_join(Set->Runners[I]->Thread, NULL);
  gatherCounts(Set);
  checkEachRunner(Set, Checks, checkInvariants);
}
