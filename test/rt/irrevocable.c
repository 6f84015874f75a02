// A relaxed block does its irrevocable work once, and alone.
// RUN: %tmdb_cc -O0 %s -o %t.O0
// RUN: %tmdb_cc -O2 %s -o %t.O2
// RUN: env TMDB_OPTIONS=solo=0:stats=1:serial_after=0 %t.O0 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0:stats=1:serial_after=0 %t.O2 2>&1 | FileCheck %s
// RUN: %each_variant %t.O2

// CHECK: always 1
// CHECK-NEXT: sometimes 3
// CHECK-NEXT: after cancel 3
// CHECK-NEXT: alone
// CHECK-NEXT: after the reader
// CHECK-NEXT: tmdb statistics:
// CHECK: commits.serial.irrevocable: 4005{{$}}

#include "Harness.h"

long X, Y;
volatile long Volatile;
static struct Worker Other;

static void sometimes(int Print) {
  __transaction_relaxed {
    ++X;
    if (Print)
      dprintf(2, "sometimes %ld\n", X);
  }
}

static void increment(long Unused) {
  __transaction_atomic { ++Y; }
}

static void print(long Unused) {
  __transaction_relaxed { dprintf(2, "after the reader\n"); }
}

static void mix(long Id) {
  for (int I = 0; I < 10000; ++I)
    __transaction_relaxed {
      EXPECT(X == Y);
      ++X;
      if (I % 10 == 0)
        ++Volatile;
      ++Y;
    }
}

PURE static void expectToBlock(void (*Function)(long)) {
  EXPECT(runUntilBlocked(&Other, Function, 0));
}

int main(void) {
  __transaction_relaxed { dprintf(2, "always %ld\n", ++X); }
  sometimes(0);
  sometimes(1);

  __transaction_relaxed {
    ++Volatile;
    __transaction_atomic {
      X = 100;
      __transaction_cancel;
    }
    dprintf(2, "after cancel %ld\n", X);
  }

  __transaction_relaxed {
    dprintf(2, "alone\n");
    expectToBlock(increment);
    EXPECT(Y == 0);
  }
  join(&Other);
  EXPECT(Y == 1);

  __transaction_atomic {
    EXPECT(Y == 1);
    expectToBlock(print);
  }
  join(&Other);

  X = Y = Volatile = 0;
  runThreads(4, mix);
  EXPECT(X == 40000 && Volatile == 4000);
}
