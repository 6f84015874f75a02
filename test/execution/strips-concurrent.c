// A loop that reads a strip at a time sees one state among writers, and its
// buffer takes no stack while the function recurses.
// RUN: %tmdb_cc -O2 %s -o %t -mllvm -tmdb-stats 2>&1 | FileCheck %s
// RUN: %t && env TMDB_OPTIONS=solo=0 %t && %each_variant --main %t
// CHECK: {{^ *}}2 strip-mine
#include "Harness.h"

enum { Size = 500, Rounds = 3000, Depth = 100 };
long Cells[Size], Deepest;

static void moveOrAdd(long Thread) {
  for (long Round = 0; Round != Rounds; ++Round)
    if (Thread) {
      __transaction_atomic {
        Cells[Round * 7 % Size] += Round;
        Cells[Round * 131 % Size] -= Round;
      }
    } else {
      __transaction_atomic {
        long Sum = 0;
        for (int I = 0; I != Size; ++I)
          Sum += Cells[I];
        EXPECT(Sum == 0);
      }
    }
}

// The count is known and one strip holds it, so nothing but the loop's own
// blocks come before the call.
__attribute__((noinline)) static long descend(long Left) {
  long Hash = 0;
  for (int I = 0; I != 128; ++I)
    Hash = Hash * 3 % 1001 + (Cells[I] & 1);
  Deepest = (long)__builtin_frame_address(0);
  return Left ? descend(Left - 1) / 3 ^ Hash : Hash;
}

int main(void) {
  runThreads(3, moveOrAdd);

  long Result = 0;
  __transaction_atomic { Result = descend(Depth); }
  EXPECT((long)__builtin_frame_address(0) - Deepest < Depth * 256);
  EXPECT(Result == descend(Depth));
}
