// Each way that two transactions can meet, with the schedule forced. No attempt
// sees an inconsistent state, and each abort is counted under its cause.
// RUN: %tmdb_cc -O0 %s -o %t.O0
// RUN: %tmdb_cc -O2 %s -o %t.O2
// RUN: env TMDB_OPTIONS=solo=0:stats=1 %t.O0 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0:stats=1 %t.O2 2>&1 | FileCheck %s

// CHECK: aborts: 5
// CHECK-NEXT: aborts.reads_invalid: 4
// CHECK-NEXT: aborts.writes_invalid: 1

#include "Harness.h"

long X, Y, Result;
static struct Worker Other;
static int Attempts;

/// On the first attempt, runs Function in another thread as far as it can go.
PURE static void interfere(void (*Function)(long)) {
  if (bump(&Attempts) > 1)
    return;
  start(&Other, Function, 0);
  awaitBlocked(&Other);
}

static int finish(void) {
  join(&Other);
  const int Count = Attempts;
  Attempts = 0;
  return Count;
}

static void incrementBoth(long Unused) {
  __transaction_atomic {
    ++X;
    ++Y;
  }
}
static void incrementY(long Unused) {
  __transaction_atomic { ++Y; }
}
static void expectEqual(long Unused) {
  __transaction_atomic { EXPECT(X == Y); }
}
static void overwriteX(long Unused) {
  __transaction_atomic { X = 7; }
}

// These take their steps in separate functions, so that the optimizer keeps
// the accesses on either side of the interference.
__attribute__((noinline)) static long get(const long *From) { return *From; }
__attribute__((noinline)) static void set(long *To, long Value) { *To = Value; }

int main(void) {
  // Touches the runtime's start-up paths, so that later sleeps are real waits.
  runThreads(1, expectEqual);

  // A commit between two reads.
  __transaction_atomic {
    const long First = get(&X);
    interfere(incrementBoth);
    EXPECT(get(&Y) == First);
  }
  EXPECT(finish() == 2);

  // A commit between a read and this transaction's commit.
  __transaction_atomic {
    set(&Result, get(&X));
    interfere(incrementBoth);
  }
  EXPECT(finish() == 2 && Result == 2);

  // A read of something half written.
  __transaction_atomic {
    set(&X, 5);
    interfere(expectEqual);
    set(&Y, 5);
  }
  EXPECT(finish() == 1);

  // A read of something that will be undone.
  __transaction_atomic {
    set(&X, 6);
    interfere(expectEqual);
    __transaction_cancel;
  }
  EXPECT(finish() == 1);

  // Two writes.
  __transaction_atomic {
    set(&X, 6);
    interfere(overwriteX);
    EXPECT(get(&X) == 6);
  }
  EXPECT(finish() == 1 && X == 7);

  // A commit to something not read yet needs no abort.
  __transaction_atomic {
    const long First = get(&X);
    interfere(incrementY);
    set(&Result, First + get(&Y));
  }
  EXPECT(finish() == 1 && Result == 7 + 6);
}
