#include "Checks.h"

#include "ForkedRead.h"

Checker *createChecker(ActorSet *Actors) {
  Checker *Self = allocateZeros(1, sizeof *Self);
  Self->Base.Run = Actors->Run;
  Self->Base.Setup = Actors->Run->Setup;
  Self->Base.Name = "schedule";
  Self->Base.IsChecker = true;
  Self->Base.Transaction = TmunitNone;
  Self->Actors = Actors;
  Self->WasEverJudged =
      allocateZeros(Self->Base.Setup->Program->InvariantCount, sizeof(bool));
  return Self;
}

void initializeMemory(Checker *Self) {
  resetWorker(&Self->Base);
  runCode(&Self->Base, Self->Base.Setup->Program->InitializeMemory);
}

TmunitWord *tmunitLocalsOf(TmunitThread *Self, int Transaction) {
  const Checker *Own = (Checker *)Self;
  return Own->WorkloadLocals
             ? Own->WorkloadLocals
             : actorOf(Own->Actors, Transaction)->Base.Public.Locals;
}

bool tmunitIsActive(TmunitThread *Self, int Transaction) {
  Checker *Own = (Checker *)Self;
  const bool IsActive = actorOf(Own->Actors, Transaction)->KnownPhase == Open;
  if (!IsActive)
    Own->FoundInactive = Transaction;
  return IsActive;
}

TmunitWord tmunitReadIn(TmunitThread *Self, int Transaction,
                        const TmunitWord *Address) {
  Checker *Own = (Checker *)Self;
  TmunitWord Value;
  if (Transaction == TmunitNone) {
    if (forkedRead(Own->Base.Setup, Address, /*IsInTransaction=*/false, &Value))
      return Value;
  } else {
    if (!tmunitIsActive(Self, Transaction))
      longjmp(Own->NoValue, 1);
    if (readInActor(actorOf(Own->Actors, Transaction), Address, &Value))
      return Value;
  }
  ++Own->Base.Run->Result.Unjudged;
  longjmp(Own->NoValue, 1);
}

/* Returns false if the check could not be judged, because one of its reads had
 * no value or its transaction was not active. */
static bool evaluateCheck(Checker *Self, TmunitCode Code, TmunitWord *Result) {
  Self->FoundInactive = TmunitNone;
  if (setjmp(Self->NoValue))
    return false;
  *Result = runCode(&Self->Base, Code);
  return Self->FoundInactive == TmunitNone;
}

static void logCheck(const Checker *Self, const char *Text,
                     const char *Remark) {
  logEventOf(&Self->Base,
             (RunEvent){.Kind = TextEvent, .Text = Text, .Remark = Remark});
}

static void judgeInvariants(Checker *Self, const char *When) {
  RunState *Run = Self->Base.Run;
  const TmunitProgram *Program = Run->Setup->Program;
  for (size_t I = 0; I < Program->InvariantCount && !hasFailed(Run); ++I) {
    const TmunitInvariant *Each = &Program->Invariants[I];
    TmunitWord Holds;
    if (!evaluateCheck(Self, Each->Condition, &Holds))
      continue;
    Self->WasEverJudged[I] = true;
    if (Holds)
      continue;
    /* A workload logs nothing without --trace, and should not print a log that
     * has only this line. */
    if (Run->Result.Log.Count)
      logCheck(Self, Each->Text, "FAILS");
    failRun(Run, "%s: the invariant %s fails%s", Each->Place, Each->Text, When);
  }
}

void checkInvariants(Checker *Self) { judgeInvariants(Self, ""); }

void checkInvariantsAtStart(Checker *Self) {
  judgeInvariants(Self, " at the start");
}

void runAction(Checker *Self, const TmunitStep *Step) {
  RunState *Run = Self->Base.Run;
  const TmunitProgram *Program = Run->Setup->Program;
  TmunitWord Unused;
  const bool WasJudged = evaluateCheck(Self, Step->Action, &Unused);
  if (Self->FoundInactive != TmunitNone)
    warnUser("%s: schedule %s: %s is not judged: %s is not active there",
             Program->File, Run->Result.Name, Step->Text,
             Program->Transactions[Self->FoundInactive].Name);
  if (!hasFailed(Run))
    logCheck(Self, Step->Text, WasJudged ? NULL : "not judged");
  checkInvariants(Self);
}

void warnOfUnjudgedInvariants(const Checker *Self) {
  const TmunitProgram *Program = Self->Base.Setup->Program;
  for (size_t I = 0; I < Program->InvariantCount; ++I)
    if (!Self->WasEverJudged[I])
      warnUser(
          "%s: the invariant %s was never judged: its read never had a value",
          Program->Invariants[I].Place, Program->Invariants[I].Text);
}
