// Threads that reach their events together: each is reported once. One stop may
// report several, so the last commands may find the program gone.
//
// RUN: %{build}
// RUN: %debug --variants main %s %t

#include "Inputs/Scenario.h"

enum { Threads = 4 };
long Counts[Threads];
static int Arrived;

static void count(long Index) {
  __transaction_atomic {
    ++Counts[Index];
    bump(&Arrived);
    awaitCount(&Arrived, Threads);
  }
  __transaction_atomic { ++Counts[0]; }
}

int main(void) {
  runThreads(Threads, count);
  printf("count %ld\n", Counts[0]);
  return 0;
}

// DO: tx catch commit
// DO: run
// DO: c
// DO: c
// DO: c
// DO: c
// DO: c
// DO: c
// DO: c
// DO: c
// CHECK-COUNT-8: transaction {{[1-4]\.[01]\.[0-9]+}} committed in count
// CHECK-NOT: committed
// CHECK: count 5
