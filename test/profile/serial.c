// The top finding is the planted call that serializes a block.

// RUN: %tmdb_cc -O2 -I%S/Inputs %s -o %t
// RUN: env TMDB_OPTIONS=solo=0 tmdb profile -o %t.json -- %t
// RUN: tmdb report %t.json | FileCheck %s --check-prefix ALWAYS
// RUN: env TMDB_OPTIONS=solo=0 tmdb profile -o %t.json -- %t sometimes
// RUN: tmdb report %t.json | FileCheck %s --check-prefix SOMETIMES

#include "Overlap.h"

long Saved, Counted;

static void count(long Amount) {
  __transaction_atomic { Counted += Amount; }
}

static void always(void) {
  __transaction_relaxed {
    ++Saved;
    clearerr(stdout);
    overlapWith(count, 1);
    workLong();
  }
  endInterference();
}
// ALWAYS: {{^}}1. The call to 'clearerr' at serial.c:[[@LINE-6]] serializes always (serial.c:[[@LINE-8]])
// ALWAYS: It ran alone for this once in 1 commit
// ALWAYS: count (serial.c:{{[0-9]+}}) waited
// ALWAYS: tmdb_on_commit

static void sometimes(void) {
  for (int I = 0; I < 10; ++I)
    __transaction_relaxed {
      if (++Saved == 2)
        getppid();
      if (Saved == 5 || Saved == 7)
        clearerr(stdout);
      if (Saved == 5) {
        overlapWith(count, 1);
        workLong();
      }
    }
  endInterference();
}
// SOMETIMES: Aborts: 3 (3 irrevocable)
// SOMETIMES: {{^}}1. The call to 'clearerr' at serial.c:[[@LINE-9]] serializes sometimes
// SOMETIMES: It ran alone for this 2 times in 10 commits
// SOMETIMES-NEXT: threw away 2 attempts
// SOMETIMES: {{^}}2. The call to 'getppid' at serial.c:[[@LINE-14]] serializes sometimes

int main(int Argc, char **Argv) { Argc > 1 ? sometimes() : always(); }
