// Blocks that may cancel or retry run solo too, with barriers that only log.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: env TMDB_OPTIONS=stats=1:turns=always %t 2>&1 | FileCheck %s
// RUN: %tmdb_cc -O0 -pthread %s -o %t
// RUN: env TMDB_OPTIONS=stats=1:turns=always %t 2>&1 | FileCheck %s
//
// Only the attempt after the wait speculates, and no other commit ends that wait.
// CHECK: commits.speculative: 1{{$}}
// CHECK-NEXT: commits.serial.solo: 103{{$}}
// CHECK: aborts.retry: 1{{$}}
// CHECK: cancels: 2{{$}}

#include "Harness.h"

#include <tmdb/tmdb.h>

enum { Many = 100000 };
static long Balance[2] = {5, 0}, Words[Many], Ready, Unrelated;

static void transfer(long Amount) {
  __transaction_atomic {
    Balance[1] += Amount;
    Balance[0] -= Amount;
    if (Balance[0] < 0)
      __transaction_cancel;
  }
}

static void awaitReady(long Unused) {
  (void)Unused;
  __transaction_atomic {
    if (!Ready)
      tmdb_retry();
  }
}

int main(void) {
  transfer(3);
  transfer(3);
  transfer(1);
  EXPECT(Balance[0] == 1 && Balance[1] == 4);

  __transaction_atomic {
    for (long I = 1; I != Many; ++I)
      Words[I] = (Words[I - 1] ^ Words[I / 2]) + 1;
    if (Words[1])
      __transaction_cancel;
  }
  for (long I = 0; I != Many; ++I)
    EXPECT(!Words[I]);

  struct Worker Waiter;
  EXPECT(runUntilBlocked(&Waiter, awaitReady, 0));
  for (int I = 0; I != 100; ++I) {
    __transaction_atomic { ++Unrelated; }
    EXPECT(awaitBlocked(&Waiter));
  }
  __transaction_atomic { Ready = 1; }
  join(&Waiter);
  return 0;
}
