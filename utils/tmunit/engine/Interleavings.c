#include "Interleavings.h"

#include "Schedule.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MaxChoices = 1000 };

/* The choice of the transaction that makes the next operation. */
typedef struct SearchChoice {
  int Transaction;
  /* The next transaction that could have been chosen here, or TmunitNone. */
  int Alternative;
  /* How many operations the transaction had made afterwards, or 0 if this was
   * its last. */
  uint64_t Operations;
} SearchChoice;

/* The first transaction, from First on, that can make an operation now. */
static int firstReadyFrom(ActorSet *Actors, int First) {
  for (int I = First; I < (int)Actors->Count; ++I) {
    const Actor *Each = actorOf(Actors, I);
    if (Each->KnownPhase == NotBegun ||
        (Each->KnownPhase == Open && !Each->IsBlocked))
      return I;
  }
  return TmunitNone;
}

/* Follows the first Repeated choices of Path, and from there always chooses the
 * first transaction that is ready. Stores all the choices in Path, and returns
 * how many there were. */
static size_t runInterleaving(Checker *Checks, SearchChoice *Path,
                              size_t Repeated) {
  ActorSet *Actors = Checks->Actors;
  ActiveSchedule Schedule = beginSchedule(Checks, "interleavings", NULL);
  size_t Count = 0;
  for (; !hasFailed(Schedule.Run); ++Count) {
    int Chosen =
        firstReadyFrom(Actors, Count < Repeated ? Path[Count].Transaction : 0);
    /* An STM that is not deterministic may not offer the same choice again. */
    if (Chosen == TmunitNone &&
        (Chosen = firstReadyFrom(Actors, 0)) == TmunitNone)
      break;
    if (Count == MaxChoices)
      refuse("an interleaving has more than %d operations", MaxChoices);
    const Actor *Self = actorOf(Actors, Chosen);
    SearchChoice *Now = &Path[Count];
    *Now = (SearchChoice){Chosen, firstReadyFrom(Actors, Chosen + 1),
                          Self->Operations + 1};
    takeStep(&Schedule,
             (Goal){.Step = {.Transaction = Chosen, .Label = TmunitNone},
                    .Operations = Now->Operations});
    if (Self->KnownPhase != Open || Self->Started.Kind == CommitEvent)
      Now->Operations = 0;
  }
  endSchedule(&Schedule);
  return Count;
}

/* Spells the choices as --steps takes them. The caller frees the result. */
static char *describePath(const TmunitProgram *Program,
                          const SearchChoice *Path, size_t Count) {
  char *Text;
  size_t Size;
  FILE *Out = open_memstream(&Text, &Size);
  if (!Out)
    refuse("out of memory");
  for (size_t I = 0; I < Count; ++I) {
    const bool IsLast = I + 1 == Count;
    if (!IsLast && Path[I + 1].Transaction == Path[I].Transaction)
      continue;
    fputs(Program->Transactions[Path[I].Transaction].Name, Out);
    if (Path[I].Operations)
      fprintf(Out, "#%" PRIu64, Path[I].Operations);
    fputs(IsLast ? "" : ", ", Out);
  }
  fclose(Out);
  return Text;
}

/* Adds the run that has just ended to Total. Total keeps the message and the
 * log of the first run that fails, or the log of the last run if none does. */
static void addRun(Outcome *Total, RunState *Run, const SearchChoice *Path,
                   size_t Count) {
  const TmunitProgram *Program = Run->Setup->Program;
  Outcome *Latest = &Run->Result;
  ++Total->Runs;
  Total->Time += Latest->Time;
  Total->Blocked += Latest->Blocked;
  Total->Unjudged += Latest->Unjudged;
  for (size_t I = 0; I < Program->TransactionCount; ++I) {
    Total->Transactions[I].Commits += Latest->Transactions[I].Commits;
    Total->Transactions[I].Aborts += Latest->Transactions[I].Aborts;
  }
  if (!Total->Failure) {
    free(Total->Log.Events);
    Total->Log = Latest->Log;
    Latest->Log = (EventLog){NULL, 0};
  }
  if (!hasFailed(Run) || Total->FailedRuns++)
    return;
  Total->Failure = Latest->Failure;
  Latest->Failure = NULL;
  Total->FailedSteps = describePath(Program, Path, Count);
}

void runInterleavings(Checker *Checks) {
  RunState *Run = Checks->Base.Run;
  for (size_t I = 0; I < Checks->Actors->Count; ++I)
    giveThread(actorOf(Checks->Actors, (int)I));
  Outcome Total = emptyOutcome(Run->Setup->Program, "interleavings", NULL);
  SearchChoice *Path = allocateZeros(MaxChoices, sizeof *Path);
  size_t Depth = 0;
  do {
    Depth = runInterleaving(Checks, Path, Depth);
    addRun(&Total, Run, Path, Depth);
    /* The next run differs at the last choice that has an alternative. */
    while (Depth && Path[Depth - 1].Alternative == TmunitNone)
      --Depth;
    if (Depth)
      Path[Depth - 1].Transaction = Path[Depth - 1].Alternative;
  } while (Depth && !Run->HasStuckThread &&
           Total.Runs < Run->Setup->Options.Bound);
  Total.IsComplete = !Depth && !Run->HasStuckThread;
  free(Path);
  releaseOutcome(&Run->Result);
  Run->Result = Total;
}
