// The sanitizers still find faults in transactions, with or without barriers.
// DEFINE: %{fails} = not env TMDB_OPTIONS=solo=0 %t
// DEFINE: %{check} = FileCheck %s --check-prefix
// DEFINE: %{all} = not %t read 2>&1 | %{check} READ && \
// DEFINE:   %{fails} read 2>&1 | %{check} READ && \
// DEFINE:   %{fails} write 2>&1 | %{check} WRITE && \
// DEFINE:   %{fails} copy 2>&1 | %{check} COPY && \
// DEFINE:   %{fails} overflow 2>&1 | %{check} OVERFLOW
// DEFINE: %{flags} = -g -fsanitize=address,undefined -fno-sanitize-recover
// RUN: %tmdb_cc %{flags} -O0 %s -o %t && %{all}
// RUN: %tmdb_cc %{flags} -O2 %s -o %t && %{all}
#include <limits.h>
#include <stdlib.h>
#include <string.h>

int *Array, Length = 4, Result = INT_MAX;

int main(int Count, char **Arguments) {
  Array = calloc(Length, sizeof(int));
  const char Fault = Arguments[Count - 1][0];
  __transaction_atomic {
    // READ: heap-buffer-overflow
    // READ: READ of size 4
    // READ: sanitizer-reports.c:[[#@LINE+2]]
    if (Fault == 'r')
      Result = Array[Length];
    // WRITE: WRITE of size 4
    // WRITE: sanitizer-reports.c:[[#@LINE+2]]
    if (Fault == 'w')
      Array[Length] = 1;
    // COPY: WRITE of size 20
    // COPY: sanitizer-reports.c:[[#@LINE+2]]
    if (Fault == 'c')
      memset(Array, 0, (Length + 1) * sizeof(int));
    // OVERFLOW: sanitizer-reports.c:[[#@LINE+2]]:{{.*}}signed integer overflow
    if (Fault == 'o')
      Result += Length;
  }
}
