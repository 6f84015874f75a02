// A long reader that keeps losing finishes without running alone. Writers of its
// data give way, and other writers go on.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: env TMDB_OPTIONS=solo=0:stats=1 %t 2>&1 | FileCheck %s
// CHECK: commits.serial.progress: 0{{$}}

#include "Harness.h"

#include <tmdb/tmdb.h>

enum { Length = 64, Losses = 2 };
static long Row[Length], Elsewhere;
static struct Worker Writers[Losses + 1];

static void add(long Address) {
  __transaction_atomic { ++*(long *)Address; }
}

static long sum(void) {
  long Total = 0;
  for (int I = 0; I != Length; ++I)
    Total += Row[I];
  return Total;
}

PURE static void letOthersWrite(unsigned Attempt) {
  EXPECT(Attempt <= Losses + 1);
  struct Worker Other;
  EXPECT(!runUntilBlocked(&Other, add, (long)&Elsewhere));
  join(&Other);
  EXPECT(runUntilBlocked(&Writers[Attempt - 1], add, (long)&Row[0]));
}

int main(void) {
  long Seen = 0;
  __transaction_atomic {
    Seen = sum();
    letOthersWrite(tmdb_attempt());
    EXPECT(sum() == Seen);
  }
  for (int I = 0; I <= Losses; ++I)
    join(&Writers[I]);
  EXPECT(Seen == Losses && Row[0] == Losses + 1);

  // The favour has ended with its transaction.
  int Attempts = 0;
  __transaction_atomic {
    Seen = sum();
    if (bump(&Attempts) == 1)
      EXPECT(runUntilBlocked(&Writers[0], add, (long)&Row[0]));
    EXPECT(sum() == Seen);
  }
  join(&Writers[0]);
  EXPECT(Attempts == 2);
}
