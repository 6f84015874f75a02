// Contended updates are atomic, whichever mix of modes they run in.
// RUN: %tmdb_cc -O0 %s -o %t.O0
// RUN: %tmdb_cc -O2 %s -o %t.O2
// RUN: env TMDB_OPTIONS=solo=0:stats=1:serial_after=0 %t.O0 2>&1 | FileCheck %s --check-prefixes=CHECK,SPECULATIVE
// RUN: env TMDB_OPTIONS=solo=0:stats=1:serial_after=0 %t.O2 2>&1 | FileCheck %s --check-prefixes=CHECK,SPECULATIVE
// RUN: env TMDB_OPTIONS=stats=1:serial_after=1 %t.O2 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=stats=1 %t.O2 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=serial_after=0 %each_variant --check %s %t.O2

// CHECK: commits: 120000{{$}}
// SPECULATIVE: commits.speculative: 120000{{$}}
// CHECK: cancels: 40000{{$}}

#include "Harness.h"

enum { Threads = 8, Rounds = 5000, AccountCount = 8 };

long Counter;
int Accounts[AccountCount];
struct __attribute__((packed, aligned(8))) {
  char Padding[7];
  long Straddling;
} Packed;

/// Makes transactions overlap even on one processor.
PURE static void yieldAtTimes(int Step) {
  if (Step % 1000 == 0)
    sched_yield();
}

static void work(long Id) {
  unsigned Seed = Id;
  for (int I = 0; I < Rounds; ++I) {
    const int From = rand_r(&Seed) % AccountCount;
    const int To = rand_r(&Seed) % AccountCount;
    __transaction_atomic {
      const long Old = Counter;
      yieldAtTimes(I);
      Counter = Old + 1;
      ++Packed.Straddling;
    }
    __transaction_atomic {
      --Accounts[From];
      yieldAtTimes(I + 100);
      ++Accounts[To];
    }
    __transaction_atomic {
      Accounts[To] += 1000;
      __transaction_cancel;
    }
    __transaction_atomic {
      int Sum = 0;
      for (int J = 0; J < AccountCount; ++J) {
        Sum += Accounts[J];
        yieldAtTimes(I * AccountCount + J + 203);
      }
      EXPECT(Sum == 0);
    }
  }
}

int main(void) {
  runThreads(Threads, work);
  EXPECT(Counter == Threads * Rounds);
  EXPECT(Packed.Straddling == Threads * Rounds);
}
