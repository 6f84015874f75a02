#include "Crash.h"

#include "ForkedRead.h"
#include "Worker.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

/* These are globals because a signal handler gets no argument but the signal.
 */
static const RunState *RunToReport;
/* The signal of the first thread that crashed, or 0. */
static atomic_int CrashSignal;

static void dieOfCrash(int Unused) {
  (void)Unused;
  signal(CrashSignal, SIG_DFL);
  raise(CrashSignal);
}

/* Writes Prefix and Text, or nothing if Text is null. It avoids stdio, whose
 * locks the crash may have left held. */
static void sayOfCrash(const char *Prefix, const char *Text) {
  if (Text && write(STDERR_FILENO, Prefix, strlen(Prefix)) >= 0 &&
      write(STDERR_FILENO, Text, strlen(Text)) < 0)
    dieOfCrash(0);
}

static void sayCrashPlace(const RunState *Run, const Worker *Own) {
  if (Own && !Own->HasBegun) {
    sayOfCrash(" at the start of thread ", Own->Name);
    return;
  }
  sayOfCrash(" in ", Run->Result.Kind);
  sayOfCrash(" ", Run->Result.Name);
  if (!Own)
    return;
  if (!Own->Operation)
    sayOfCrash(", thread ", Own->Name);
  sayOfCrash(", transaction ",
             Run->Setup->Program->Transactions[Own->Transaction].Name);
  if (Own->Operation) {
    char Text[EventTextSize];
    RunEvent Event = *Own->Operation;
    Event.Remark = "crashes";
    describeEvent(Run->Setup, &Event, Text);
    sayOfCrash(": ", Text);
  }
}

static void reportCrash(int Signal) {
  exitIfForkedRead();
  /* If several threads crash, the first reports and the others wait to die. */
  int First = 0;
  if (!atomic_compare_exchange_strong(&CrashSignal, &First, Signal))
    for (;;)
      pause();
  /* Printing the event log needs locks and malloc, so it may hang. */
  signal(SIGALRM, dieOfCrash);
  alarm(2);
  const RunState *Run = RunToReport;
  const Worker *Own = currentWorker();
  sayOfCrash("tmunit: error: SIG", sigabbrev_np(Signal));
  sayOfCrash(" with the STM '", Run->Setup->Options.Stm);
  sayOfCrash("", "'");
  sayCrashPlace(Run, Own);
  sayOfCrash("", "\n");
  freezeEventLogs();
  /* A thread that has not begun may be starting for the next run, while the log
   * is still that of the last one. */
  if (Run->Result.Log.Count && (!Own || Own->HasBegun))
    printEventLog(Run->Setup, stderr, &Run->Result.Log);
  dieOfCrash(0);
}

void catchCrashes(const RunState *Run) {
  RunToReport = Run;
  static const int Signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE};
  const struct sigaction Report = {.sa_handler = reportCrash,
                                   .sa_flags = SA_ONSTACK | SA_NODEFER};
  for (size_t I = 0; I < sizeof Signals / sizeof *Signals; ++I) {
    struct sigaction Old;
    if (!sigaction(Signals[I], NULL, &Old) && Old.sa_handler == SIG_DFL)
      sigaction(Signals[I], &Report, NULL);
  }
}
