// Transactions far larger than the logs' first size, and than the record table.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant --main --check %s %t
// RUN: not --crash %t exhaust 2>&1 | FileCheck %s --check-prefix=FULL

// CHECK: commits.speculative: 3{{$}}
// CHECK: aborts.reads_invalid: 0{{$}}
// FULL: tmdb: error: out of memory for a transaction's undo log, in the block at {{.*}}log-growth.c:

#include "Harness.h"
#include <sys/resource.h>

enum { Words = 1200000, Allocations = 5000 };

long Data[Words];
long *Blocks[Allocations];

static void addIndices(int Cancel) {
  __transaction_atomic {
    for (long I = 0; I < Words; ++I)
      Data[I] += I;
    if (Cancel)
      __transaction_cancel;
  }
}

int main(int Count, char **Arguments) {
  if (Count > 1) {
    const struct rlimit Limit = {40 << 20, 40 << 20};
    EXPECT(setrlimit(RLIMIT_DATA, &Limit) == 0);
  }
  addIndices(1);
  addIndices(0);
  __transaction_relaxed {
    if (Count > 0)
      sched_yield();
    addIndices(1);
  }
  for (long I = 0; I < Words; ++I)
    EXPECT(Data[I] == I);

  __transaction_atomic {
    for (long I = 0; I < Allocations; ++I) {
      Blocks[I] = malloc(sizeof(long));
      *Blocks[I] = I;
    }
  }
  __transaction_atomic {
    for (long I = 0; I < Allocations; ++I) {
      EXPECT(*Blocks[I] == I);
      free(Blocks[I]);
    }
  }
}
