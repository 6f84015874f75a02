// Threads that update shared text through the library lose no update, and never
// see half of one.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant --check %s %t
// CHECK: commits.speculative: {{[1-9]}}
// CHECK: commits.serial.irrevocable: 0{{$}}

#include "Harness.h"

enum { Threads = 4, Rounds = 5000 };

char Counter[32] = "0", *Echo;

static void work(long Unused) {
  for (int Round = 0; Round < Rounds; ++Round)
    __transaction_atomic {
      EXPECT(strcmp(Counter, Echo) == 0);
      const long Next = strtol(Counter, NULL, 10) + 1;
      const int Length =
          snprintf(Counter, sizeof(Counter), "%*ld", (int)(Next % 30), Next);
      Echo = strcpy(realloc(Echo, Length + 1), Counter);
    }
}

int main(void) {
  Echo = strdup(Counter);
  runThreads(Threads, work);
  EXPECT(atol(Echo) == Threads * Rounds);
}
