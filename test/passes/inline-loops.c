// What a clone keeps from one iteration of a loop to the next follows its callees,
// which outgrow the read log, and the changing target of an indirect call.
// RUN: %tmdb_cc -O2 -mllvm -tmdb-strip-mine=0 %s -o %t
// RUN: %each_variant --check %s %t
// CHECK: commits.speculative: 1{{$}}
// CHECK: cancels: 1{{$}}
#include <assert.h>

#define SAFE __attribute__((transaction_safe, noinline))
enum { Iterations = 300, Width = 50 };
long Cells[Width], Sum, Count;

SAFE void add(void) {
  for (int I = 0; I != Width; ++I)
    Sum += Cells[I];
}
SAFE void count(void) { ++Count; }

typedef void (*Step)(void) __attribute__((transaction_safe));
Step Steps[Iterations];

SAFE static void runSteps(void) {
  for (int I = 0; I != Iterations; ++I)
    Steps[I]();
}

int main(void) {
  for (int I = 0; I != Width; ++I)
    Cells[I] = 1;
  for (int I = 0; I != Iterations; ++I)
    Steps[I] = I % 3 ? add : count;

  __transaction_atomic {
    runSteps();
    __transaction_atomic {
      runSteps();
      __transaction_cancel;
    }
    runSteps();
  }
  assert(Count == 2 * Iterations / 3 && Sum == 2 * Count * Width);
}
