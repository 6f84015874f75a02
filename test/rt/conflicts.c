// What tells the variants apart. The first transaction accesses X, the second
// runs until it ends or sleeps, and the first goes on.
// RUN: %tmdb_cc -O2 %s -o %t
// DEFINE: %{with} = env TMDB_OPTIONS=solo=0
// DEFINE: %{check} = FileCheck %s --match-full-lines --check-prefixes
// RUN: %{with} %t | %{check}=EAGER,STICKY
// RUN: %{with}:reads=invisible %t | %{check}=EAGER,INVISIBLE,EXTEND,PRIVATE
// RUN: %{with}:writes=back %t | %{check}=EAGER,INVISIBLE,EXTEND,PRIVATE
// RUN: %{with}:manager=priority %t | %{check}=EAGER,INVISIBLE,EXTEND,PRIVATE
// RUN: %{with}:acquire=lazy %t | %{check}=LAZY,INVISIBLE,EXTEND,PRIVATE
// RUN: %{with}:reads=visible %t | %{check}=EAGER,VISIBLE,EXTEND,PRIVATE
// RUN: %{with}:reads=visible:acquire=lazy %t | %{check}=LAZY,VISIBLE,EXTEND,PRIVATE
// RUN: %{with}:extend=0 %t | %{check}=EAGER,INVISIBLE,FIXED,PRIVATE
// RUN: %{with}:extend=0:acquire=lazy %t | %{check}=LAZY,INVISIBLE,TL2,PRIVATE
// RUN: %{with}:privatization=0 %t | %{check}=EAGER,SHARED
// RUN: %{with}:privatization=0:acquire=lazy %t | %{check}=SHARED
// RUN: %{with}:manager=timeout:timeout_us=1000000000 %t | %{check}=PATIENT
// RUN: %{with}:manager=timeout:reads=visible %t outlast | %{check}=TIMEOUT

// EAGER: write X, read X: second sleeps; first commits; second aborts (reads invalid, read-write, X, first)
// EAGER: write X, write X: second sleeps; first commits; second aborts (writes invalid, write-write, X, first)
// LAZY: write X, read X: second {{.*}}; first commits; second commits
// LAZY: write X, write X: second sleeps; first commits; second commits
// PATIENT: write X, read X: second sleeps; first commits; second commits
// PATIENT: write X, write X: second sleeps; first commits; second commits
// TIMEOUT: write X, read X: second sleeps; first commits; second aborts (timeout, read-write, X, first)
// TIMEOUT: write X, write X: second sleeps; first commits; second aborts (timeout, write-write, X, first)

// INVISIBLE: read X, write X: second sleeps; first aborts (reads invalid, read-write, X, unknown); second commits
// VISIBLE: read X, write X: second sleeps; first commits; second aborts (writes invalid, write-read, X, first)
// TIMEOUT: read X, write X: second sleeps; first commits; second aborts (timeout, write-read, X, first)

// A writer waits only for a thread that has read Y, as the first has by the third of these.
// STICKY: read X, write X: second sleeps; first aborts (reads invalid, read-write, X, second); second commits
// STICKY: read X, write Y, read Y: second ends; first commits; second commits
// STICKY: read X, write Y, write Y: second sleeps; first commits; second commits
// STICKY: read X, write Y: second ends; first commits; second commits
// STICKY: read X, free: second ends; first commits; second commits

// EXTEND: read X, write Y, read Y: second sleeps; first commits; second commits
// EXTEND: read X, write Y, write Y: second sleeps; first commits; second commits
// FIXED: read X, write Y, read Y: second sleeps; first aborts (reads invalid, read-write, Y, unknown); second commits
// FIXED: read X, write Y, write Y: second sleeps; first aborts (writes invalid, write-write, Y, unknown); second commits
// TL2: read X, write Y, read Y: second sleeps; first aborts (reads invalid, read-write, Y, unknown); second commits
// TL2: read X, write Y, write Y: second sleeps; first commits; second commits

// PRIVATE: read X, write Y: second sleeps; first commits; second commits
// PRIVATE: read X, free: second sleeps; first commits; second commits
// SHARED: read X, write Y: second ends; first commits; second commits
// SHARED: read X, free: second sleeps; first commits; second commits

#include "Inputs/Aborts.h"

enum Step { Nothing, ReadX, WriteX, ReadY, WriteY, Free };

long Results[2], *Object;
static struct Side First, Second;
static struct Worker Other;
static int Slept, Outlast;

static void take(enum Step Step, long *Result) {
  if (Step == ReadX || Step == ReadY)
    set(Result, get(Step == ReadX ? &X : &Y));
  if (Step == WriteX || Step == WriteY)
    set(Step == WriteX ? &X : &Y, 1);
  if (Step == Free) {
    free(Object);
    Object = NULL;
  }
}

static void runSecond(long Step) {
  __transaction_atomic {
    noteAttempt(&Second);
    take(Step, &Results[1]);
  }
}

PURE static void interfere(enum Step Step) {
  start(&Other, runSecond, Step);
  if (Outlast && (Step == ReadX || Step == WriteX))
    awaitCount(&Second.Undone, 1);
  Slept = awaitBlocked(&Other);
}

static void meet(const char *Name, enum Step Before, enum Step Between,
                 enum Step After) {
  First = (struct Side){"first"};
  Second = (struct Side){"second"};
  __transaction_atomic {
    const int IsFirstAttempt = noteAttempt(&First);
    take(Before, &Results[0]);
    if (IsFirstAttempt)
      interfere(Between);
    take(After, &Results[0]);
  }
  join(&Other);
  printf("%s: second %s; ", Name, Slept ? "sleeps" : "ends");
  printOutcome(&First, &Second);
  printf("; ");
  printOutcome(&Second, &First);
  puts("");
}

int main(int Count, char **Arguments) {
  Outlast = Count > 1;
  Object = malloc(sizeof(*Object));
  // Touches the runtime's start-up paths, so that later sleeps are real waits.
  runThreads(1, runSecond);
  meet("write X, read X", WriteX, ReadX, Nothing);
  meet("write X, write X", WriteX, WriteX, Nothing);
  meet("read X, write X", ReadX, WriteX, Nothing);
  meet("read X, write Y, read Y", ReadX, WriteY, ReadY);
  meet("read X, write Y, write Y", ReadX, WriteY, WriteY);
  meet("read X, write Y", ReadX, WriteY, Nothing);
  meet("read X, free", ReadX, Free, Nothing);

  __transaction_atomic {
    set(&X, 2);
    __transaction_cancel;
  }
  const struct tmdb_abort Own = tmdb_last_abort();
  EXPECT(Own.cause == TMDB_ABORT_SELF && Own.conflict == TMDB_CONFLICT_NONE);
  EXPECT(!Own.address && !Own.other);
}
