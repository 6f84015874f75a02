#include "Report.h"

#include "Json.h"
#include "Support.h"

#include <inttypes.h>

/* Never zero, so that a rate can be divided by it. */
static double secondsOf(const Outcome *Result) {
  return (double)(Result->Time ? Result->Time : 1) / Second;
}

static bool showsLog(const EngineSetup *Setup, const Outcome *Result) {
  return Result->Log.Count && (Setup->Options.PrintsEvents || Result->Failure);
}

static const char *pluralEnding(uint64_t Count) {
  return Count == 1 ? "" : "s";
}

static void printCounts(Tally Counts) {
  printf("%" PRIu64 " commit%s, %" PRIu64 " abort%s", Counts.Commits,
         pluralEnding(Counts.Commits), Counts.Aborts,
         pluralEnding(Counts.Aborts));
}

static void printTallies(const char *Kind, const Tally *Each, size_t Count) {
  for (; Count--; ++Each) {
    printf("  %s %s: ", Kind, Each->Name);
    printCounts(*Each);
    putchar('\n');
  }
}

static void printText(const EngineSetup *Setup, const Outcome *Result) {
  const Tally Total = totalOf(Setup->Program, Result);
  printf("%s%s%s: %s (", Result->Kind, Result->Name ? " " : "",
         Result->Name ? Result->Name : "", Result->Failure ? "FAILS" : "holds");
  printCounts(Total);
  printf(", %.3f s, %.0f commits/s)\n", secondsOf(Result),
         (double)Total.Commits / secondsOf(Result));
  if (Result->Runs)
    printf("  %" PRIu64 " of %s%" PRIu64 " interleavings fail%s\n",
           Result->FailedRuns, Result->IsComplete ? "all " : "the first ",
           Result->Runs,
           Result->Runs == Setup->Options.Bound && !Result->IsComplete
               ? "; --bound allows more"
               : "");
  if (Result->FailedSteps)
    printf("  the first: --steps '%s'\n", Result->FailedSteps);
  if (Result->Failure)
    printf("  %s\n", Result->Failure);
  if (Result->Threads) {
    printTallies("thread", Result->Threads, Result->ThreadCount);
    printTallies("transaction", Result->Transactions,
                 Setup->Program->TransactionCount);
    printf("  seed: %" PRIu64 "\n", Setup->Options.Seed);
  }
  uint64_t Shown = 0;
  for (; !Result->Runs && Shown < Result->Blocked && Shown < MaxBlockedShown;
       ++Shown) {
    char Text[EventTextSize];
    describeEvent(Setup, &Result->FirstBlocked[Shown], Text);
    printf("  %s: %s\n", Result->FirstBlocked[Shown].Thread, Text);
  }
  if (Result->Blocked > Shown)
    printf("  steps that blocked: %" PRIu64 "\n", Result->Blocked);
  if (Result->Unjudged)
    printf("  checks not judged, since a read conflicted: %" PRIu64 "\n",
           Result->Unjudged);
  if (showsLog(Setup, Result))
    printEventLog(Setup, stdout, &Result->Log);
  fflush(stdout);
}

static void printJsonCounts(FILE *Out, Tally Counts) {
  fprintf(Out, "\"commits\": %" PRIu64 ", \"aborts\": %" PRIu64, Counts.Commits,
          Counts.Aborts);
}

static void printJsonTallies(FILE *Out, const char *Name, const Tally *Tallies,
                             size_t Count) {
  fprintf(Out, ",\n   \"%s\": [", Name);
  for (size_t I = 0; I < Count; ++I) {
    fputs(I ? ", {" : "{", Out);
    printJsonField(Out, "name", Tallies[I].Name);
    printJsonCounts(Out, Tallies[I]);
    fputc('}', Out);
  }
  fputc(']', Out);
}

static const char *jsonTruth(bool Value) { return Value ? "true" : "false"; }

static void printJson(const EngineSetup *Setup, FILE *Out,
                      const Outcome *Result) {
  const Tally Total = totalOf(Setup->Program, Result);
  fputs("\n  {", Out);
  printJsonField(Out, "kind", Result->Kind);
  printJsonField(Out, "name", Result->Name);
  printJsonField(Out, "failure", Result->Failure);
  fprintf(Out, "\"holds\": %s,\n   ", jsonTruth(!Result->Failure));
  printJsonCounts(Out, Total);
  fprintf(Out,
          ", \"blocked\": %" PRIu64 ", \"unjudged\": %" PRIu64
          ", \"seconds\": %.6f, \"commits_per_second\": %.1f",
          Result->Blocked, Result->Unjudged, secondsOf(Result),
          (double)Total.Commits / secondsOf(Result));
  if (Result->Runs) {
    fputs(",\n   ", Out);
    printJsonField(Out, "first_failing", Result->FailedSteps);
    fprintf(Out,
            "\"interleavings\": %" PRIu64 ", \"failing\": %" PRIu64
            ", \"bound\": %" PRIu64 ", \"complete\": %s",
            Result->Runs, Result->FailedRuns, Setup->Options.Bound,
            jsonTruth(Result->IsComplete));
  }
  printJsonTallies(Out, "transactions", Result->Transactions,
                   Setup->Program->TransactionCount);
  if (Result->Threads)
    printJsonTallies(Out, "threads", Result->Threads, Result->ThreadCount);
  if (showsLog(Setup, Result)) {
    fputs(",\n   \"trace\": ", Out);
    printJsonEventLog(Setup, Out, &Result->Log);
  }
  fputc('}', Out);
}

void reportOutcome(RunReport *Report, const Outcome *Result) {
  Report->AnyRunFailed |= Result->Failure != NULL;
  if (!Report->Setup->Options.Json) {
    printText(Report->Setup, Result);
    return;
  }
  if (Report->JsonRuns)
    fputc(',', Report->JsonRuns);
  else if (!(Report->JsonRuns =
                 open_memstream(&Report->JsonRunsText, &Report->JsonRunsSize)))
    refuse("out of memory");
  printJson(Report->Setup, Report->JsonRuns, Result);
}

void finishReport(RunReport *Report) {
  const EngineSetup *Setup = Report->Setup;
  if (Setup->Options.Json) {
    if (Report->JsonRuns && fclose(Report->JsonRuns))
      refuse("out of memory");
    putchar('{');
    printJsonField(stdout, "file", Setup->Program->File);
    printJsonField(stdout, "stm",
                   Setup->Program->Properties.TraceOnly ? NULL
                                                        : Setup->Options.Stm);
    printf("\"seed\": %" PRIu64 ", \"holds\": %s, \"runs\": [%s]}\n",
           Setup->Options.Seed, jsonTruth(!Report->AnyRunFailed),
           Report->JsonRunsText ? Report->JsonRunsText : "");
  }
  if (fflush(stdout) || ferror(stdout))
    refuse("cannot write the output");
}
