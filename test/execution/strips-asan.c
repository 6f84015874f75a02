// ASan checks the range of a loop that reads a strip at a time.
// RUN: %tmdb_cc -O2 -g -fsanitize=address %s -o %t -mllvm -tmdb-stats 2>&1 \
// RUN:   | FileCheck %s --check-prefix=STATS
// RUN: env TMDB_OPTIONS=solo=0 %t 300
// RUN: env TMDB_OPTIONS=solo=0 not %t 301 2>&1 | FileCheck %s
// STATS: {{^ *}}1 strip-mine
#include <stdlib.h>

long *Cells;

int main(int Count, char **Arguments) {
  const long Length = atol(Arguments[1]);
  Cells = calloc(300, sizeof(long));
  long Sum = 0;
  __transaction_atomic {
    for (long I = 0; I < Length; ++I)
      // CHECK: heap-buffer-overflow
      // CHECK: READ of size
      // CHECK: strips-asan.c:[[#@LINE+1]]
      Sum += Cells[I];
  }
  return Sum;
}
