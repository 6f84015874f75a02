// A step by a thread that has run no transaction does not trap on each of the
// others', which would take minutes here; and it still enters its first block.
// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// RUN: %debug %s %t
#include "Harness.h"

long Total;

static void count(long Unused) {
  for (int I = 0; I < 500000; ++I)
    __transaction_atomic { Total += 1 + Unused; }
}

int main(void) {
  runThreads(1, count);
  __transaction_atomic {
    Total = 0;
  }
  return 0;
}

// DO: b main
// DO: run
// DO: next
// DO: next
// CHECK: main.block {{.*}}bystanders.c:17
// DO: tx print Total
// CHECK: Total = 500000
