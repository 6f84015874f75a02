// A variable on one thread's stack is isolated from the others like any other,
// although under write-back its own thread writes it in place.
// RUN: %tmdb_cc -O2 -pthread %s -o %t && %each_variant %t
#include "Harness.h"

enum { Rounds = 20000, Others = 2 };

static void work(long Address) {
  long *Pair = (long *)Address;
  for (int I = 0; I < 2 * Rounds; ++I)
    __transaction_atomic {
      EXPECT(Pair[0] == Pair[1]);
      ++Pair[0];
      if (I % 2)
        __transaction_cancel;
      ++Pair[1];
    }
}

static void share(long Unused) {
  long Pair[2] = {Unused, Unused};
  struct Worker Workers[Others];
  for (int I = 0; I < Others; ++I)
    start(&Workers[I], work, (long)Pair);
  work((long)Pair);
  for (int I = 0; I < Others; ++I)
    join(&Workers[I]);
  EXPECT(Pair[0] == (Others + 1) * Rounds && Pair[1] == Pair[0]);
}

int main(void) {
  share(0);
  runThreads(1, share);
}
