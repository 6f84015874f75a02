// A thread tells of its commit after it has released its locks. The debugger
// holds one in between, at noteCommitted, and lets another overtake it.
// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// RUN: %debug --variants main %s %t
// RUN: %debug --part LATE %s %t
#include "Harness.h"

long Cash = 100, Payments;
int Ready, MayGo;

static void pay(long Amount) {
  __transaction_atomic {
    Cash -= Amount; // @STORE
    ++Payments;
  }
}

static void overtaken(void) {}

static void overtake(long Amount) {
  bump(&Ready);
  awaitCount(&MayGo, 1);
  __transaction_atomic {
    ++Payments;
  }
  overtaken();
  pay(Amount);
}

int main(void) {
  struct Worker Other;
  start(&Other, overtake, 20);
  awaitCount(&Ready, 1);
  pay(10);
  join(&Other);
}

// GDB-DO: tbreak pay
// LLDB-DO: breakpoint set -o true -n pay
// DO: run
// DO: tx watch Cash
// GDB-DO: tbreak tmdb::debugger::noteCommitted
// LLDB-DO: breakpoint set -o true -n tmdb::debugger::noteCommitted
// DO: c
// DO: p *(int *)&MayGo = 1
// GDB-DO: set scheduler-locking on
// GDB-DO: thread 2
// GDB-DO: c
// LLDB-DO: thread continue 2
// CHECK: Watchpoint [[#N:]]: transaction 1.0.0 committed in pay
// CHECK-NEXT: Cash: 100 -> 90, at watch-order.c:[[#STORE]]
// CHECK-NEXT: Watchpoint [[#N]]: transaction 2.1.0 committed in pay
// CHECK-NEXT: Cash: 90 -> 70, at watch-order.c:[[#STORE]]
// GDB-DO: set scheduler-locking off
// GDB-DO: c
// LLDB-DO: thread continue 1 2
// CHECK-NOT: {{Cash:|Other threads}}
// CHECK: exited

// The other changes only what is not watched, so the stop comes after that.
// LATE-DO: b main
// LATE-DO: run
// LATE-DO: b overtaken
// LATE-GDB-DO: tbreak tmdb::debugger::noteCommitted
// LATE-LLDB-DO: breakpoint set -o true -n tmdb::debugger::noteCommitted
// LATE-DO: tx watch Cash
// LATE-DO: c
// LATE-DO: p *(int *)&MayGo = 1
// LATE-GDB-DO: set scheduler-locking on
// LATE-GDB-DO: thread 2
// LATE-GDB-DO: c
// LATE-GDB-DO: thread 1
// LATE-GDB-DO: c
// LATE-LLDB-DO: thread continue 2
// LATE-LLDB-DO: thread continue 1
// LATE: Cash: 100 -> 90
// LATE-NEXT: Other threads ran on before this stop, and have changed what 1.0.0 wrote
