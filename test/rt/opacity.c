// Each way that two transactions can meet, with the schedule forced. No attempt
// sees an inconsistent state, and each abort is counted under its cause.
// RUN: %tmdb_cc -O0 %s -o %t.O0
// RUN: %tmdb_cc -O2 %s -o %t.O2
// RUN: env TMDB_OPTIONS=solo=0:stats=1 %t.O0 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0:stats=1 %t.O2 2>&1 | FileCheck %s

// CHECK: aborts: 5{{$}}
// CHECK-NEXT: aborts.reads_invalid: 4{{$}}
// CHECK-NEXT: aborts.writes_invalid: 1{{$}}

#include "Interfere.h"

long X, Y, Result;

// These take their steps in separate functions, so that the optimizer keeps
// the accesses on either side of the interference.
__attribute__((noinline)) static long get(const long *From) { return *From; }
__attribute__((noinline)) static void set(long *To, long Value) { *To = Value; }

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
  __transaction_atomic {
    const long First = get(&X);
    EXPECT(get(&Y) == First);
  }
}
static void overwriteX(long Unused) {
  __transaction_atomic { X = 7; }
}

int main(void) {
  // A commit between two reads.
  __transaction_atomic {
    const long First = get(&X);
    interfere(incrementBoth, 0);
    EXPECT(get(&Y) == First);
  }
  EXPECT(endInterference() == 2);

  // A commit between a read and this transaction's commit.
  __transaction_atomic {
    set(&Result, get(&X));
    interfere(incrementBoth, 0);
  }
  EXPECT(endInterference() == 2 && Result == 2);

  // A read of something half written.
  __transaction_atomic {
    // Locked first is released first, so the reader meets no second lock.
    set(&Y, get(&X));
    set(&X, 5);
    interfere(expectEqual, 0);
    set(&Y, 5);
  }
  EXPECT(endInterference() == 1);

  // A read of something that will be undone.
  __transaction_atomic {
    set(&X, 6);
    interfere(expectEqual, 0);
    __transaction_cancel;
  }
  EXPECT(endInterference() == 1);

  // Two writes.
  __transaction_atomic {
    set(&X, 6);
    interfere(overwriteX, 0);
    EXPECT(get(&X) == 6);
  }
  EXPECT(endInterference() == 1 && X == 7);

  // A commit to something not read yet needs no abort.
  __transaction_atomic {
    const long First = get(&X);
    interfere(incrementY, 0);
    set(&Result, First + get(&Y));
  }
  EXPECT(endInterference() == 1 && Result == 7 + 6);
}
