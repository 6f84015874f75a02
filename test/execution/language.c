// Outer and nested cancel, wrappers, and the attributes that need the runtime.
// RUN: %tmdb_cc -Wall -Werror %s -o %t && %each_mode %t
// RUN: %each_variant %t
// RUN: %tmdb_cxx -Wall -Werror -O2 -x c++ %s -o %t && %each_mode %t
// RUN: %each_variant %t
#include "Nesting.h"

static long A, B;
static int Originals, Wrappers;

__attribute__((transaction_may_cancel_outer)) static void giveUp(int Really) {
  __transaction_atomic {
    B = 7;
    if (Really)
      __transaction_cancel [[outer]];
  }
}

static void outerCancel(int Really) {
  __attribute__((transaction_may_cancel_outer)) void (*Pointer)(int) = giveUp;
  A = B = 0;
  __transaction_atomic [[outer]] {
    A = 1;
    __transaction_atomic {
      A = 2;
      __transaction_cancel;
    }
    Pointer(Really);
  }
  EXPECT(A == (Really ? 0 : 1) && B == (Really ? 0 : 7));
}

static int record(int Value) {
  bump(&Originals);
  return Value;
}
__attribute__((transaction_wrap(record))) static int recordLater(int Value) {
  bump(&Wrappers);
  return -Value;
}

static void recordInBlock(void) {
  __transaction_atomic { A = record(5); }
}

static void wrapping(void) {
  nested(recordInBlock);
  EXPECT(A == -5 && Wrappers == 1 && Originals == 0);
  EXPECT(record(5) == 5 && Wrappers == 1 && Originals == 1);
}

__attribute__((transaction_callable)) static void sometimesYields(int Yields) {
  ++A;
  if (Yields)
    sched_yield();
}

static void relaxedCalls(__attribute__((transaction_callable)) void (*F)(int)) {
  A = 0;
  __transaction_relaxed { sometimesYields(0), sometimesYields(1), F(1); }
  EXPECT(A == 3);
}

static void count(long Thread) {
  (void)Thread;
  for (int atomic = 0; atomic < 20000; ++atomic)
    atomic do { ++B; }
}

int main(void) {
  outerCancel(0);
  outerCancel(1);
  wrapping();
  relaxedCalls(sometimesYields);
  B = 0;
  runThreads(2, count);
  EXPECT(B == 40000);
  return 0;
}
