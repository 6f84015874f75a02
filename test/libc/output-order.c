// Output keeps the order of the commits, whatever else the threads do.
// RUN: %tmdb_cc -O2 -D_GNU_SOURCE %s -o %t
// RUN: %t && %each_variant %t
// RUN: env TMDB_OPTIONS=turns=always %t
// RUN: env TMDB_OPTIONS=solo=0:serial_after=1 %t
// RUN: %t stuck
// RUN: %t exit | FileCheck %s
#include "Harness.h"

#include <sys/wait.h>
#include <tmdb/tmdb.h>

static FILE *Journal;
static long Next;
static struct Worker Other, Third;
static int Never, Reached, MayGoOn;

static void expectLines(long Count) {
  rewind(Journal);
  long Line, Lines = 0;
  while (fscanf(Journal, "%ld", &Line) == 1)
    EXPECT(Line == ++Lines);
  EXPECT(Lines == Count);
  fclose(Journal);
  Journal = tmpfile();
  Next = 0;
}

static void printNext(long Unused) {
  __transaction_atomic { fprintf(Journal, "%ld\n", ++Next); }
}

/// A block has no clone of this, so it prints at once.
__attribute__((transaction_unsafe)) static void printDirectly(long Line) {
  fprintf(Journal, "%ld\n", Line);
}

static void printIrrevocably(long Unused) {
  __transaction_relaxed { printDirectly(++Next); }
}

static void mix(long Id) {
  for (int I = 0; I < 400; ++I) {
    printNext(0);
    __transaction_atomic {
      fprintf(Journal, "%ld\n", ++Next);
      if (I % 2)
        __transaction_cancel;
    }
    if (I % 50 == 0)
      printIrrevocably(0);
    __transaction_relaxed {
      fprintf(Journal, "%ld\n", ++Next);
      if (I % 50 == 25)
        printDirectly(++Next);
    }
  }
}

/// It then waits for the stream's lock, which the caller holds.
static void letOtherCommit(void) {
  start(&Other, printNext, 0);
  __transaction_atomic {
    if (!Next)
      tmdb_retry();
  }
}

static void holderWritesForBoth(void) {
  flockfile(Journal);
  letOtherCommit();
  printNext(0);
  EXPECT(ftell(Journal) == strlen("1\n2\n"));
  funlockfile(Journal);
  join(&Other);
  expectLines(2);
}

static void childLeavesOutputToParent(void) {
  flockfile(Journal);
  letOtherCommit();
  if (!fork()) {
    printNext(0);
    _exit(ftell(Journal) != strlen("2\n"));
  }
  int Status = 1;
  EXPECT(wait(&Status) > 0 && Status == 0);
  funlockfile(Journal);
  join(&Other);
  expectLines(1);
}

/// Holds a commit back, before it has come to the second of its streams.
static ssize_t stall(void *Cookie, const char *Text, size_t Size) {
  bump(&Reached);
  awaitCount(&MayGoOn, 1);
  return Size;
}

static void printLate(long Unused) {
  FILE *Slow = fopencookie(NULL, "w", (cookie_io_functions_t){.write = stall});
  __transaction_atomic {
    fputs("first", Slow);
    fflush(Slow);
    fprintf(Journal, "%ld\n", ++Next);
  }
  fclose(Slow);
}

static void stallOther(void) {
  Reached = MayGoOn = 0;
  start(&Other, printLate, 0);
  awaitCount(&Reached, 1);
}

static void expectToWaitForOutput(void (*Function)(long)) {
  stallOther();
  EXPECT(runUntilBlocked(&Third, Function, 0));
  bump(&MayGoOn);
  join(&Other);
  join(&Third);
}

static int (*volatile Close)(FILE *) = fclose;
static void closeJournal(long Unused) { Close(Journal); }

static void closingWaits(void) {
  FILE *const Kept = Journal;
  Journal = fdopen(dup(fileno(Kept)), "w");
  expectToWaitForOutput(closeJournal);
  Journal = Kept;
  expectLines(1);
}

static void exitNow(long Unused) { exit(0); }

// CHECK: {{^}}1{{$}}
static void exitWaits(void) {
  Journal = stdout;
  expectToWaitForOutput(exitNow);
}

static void irrevocableBlockPassesStuckOutput(void) {
  flockfile(Journal);
  letOtherCommit();
  for (int I = 0; I < 1000; ++I)
    __transaction_relaxed { getppid(); }
  funlockfile(Journal);
  join(&Other);
  expectLines(1);
}

static void irrevocableBlockSeesErrors(void) {
  FILE *Full = fopen("/dev/full", "w");
  __transaction_relaxed {
    fputs("text", Full);
    if (!Never)
      getppid();
  }
  __transaction_relaxed {
    if (!Never)
      getppid();
    EXPECT(fflush(Full) == EOF);
  }
  fclose(Full);
}

int main(int Count, char **Arguments) {
  Never = Count > 2;
  Journal = tmpfile();
  if (Count > 1) {
    *Arguments[1] == 'e' ? exitWaits() : irrevocableBlockPassesStuckOutput();
    return 0;
  }
  runThreads(3, mix);
  expectLines(3 * (400 + 200 + 8 + 400 + 8));
  holderWritesForBoth();
  childLeavesOutputToParent();
  expectToWaitForOutput(printIrrevocably);
  expectLines(2);
  closingWaits();
  irrevocableBlockSeesErrors();
}
