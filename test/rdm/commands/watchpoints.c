// `tx watch` stops once for each change of a logical value, and the debugger's
// own watchpoints show the right value in the user's frame.
// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// RUN: %debug --variants main %s %t
// RUN: %debug --part OWN %s %t
#include "Harness.h"

long Cash = 100, Large[8];
struct {
  int Count, Spare;
  double Mean;
} Stats;
int Tries, Holding, Released;

static void pay(long Amount) {
  __transaction_atomic { // @PAY
    Cash -= 1;
    Cash -= Amount - 1; // @STORE
    if (Cash < 0)
      __transaction_cancel;
  } // @PAID
}

static void hold(long Unused) {
  __transaction_atomic {
    Stats.Count = 7 + Unused; // @COUNT
    Stats.Mean = 1.5;
    bump(&Holding);
    awaitCount(&Released, 1);
  }
}

static void ready(void) {}

int main(void) {
  pay(1000);
  pay(0);
  pay(10);
  Cash = 50; // @PLAIN
  __transaction_atomic {
    Cash += 5;
    __transaction_atomic {
      Cash += 1000;
      if (Cash)
        __transaction_cancel;
    }
  }
  struct Worker Holder;
  start(&Holder, hold, 0);
  awaitCount(&Holding, 1);
  ready();
  bump(&Released);
  join(&Holder);
  pay(1);
  ready();
}

// DO: b main
// DO: run
// DO: tx watch
// CHECK: No watchpoints.
// DO: tx watch Large
// CHECK: tx: `Large` lies in 8 words, and the processor can watch 4 more
// DO: tx watch Cash + 1
// CHECK: tx: `Cash + 1` is not an object in memory
// DO: tx watch Cash
// CHECK: Watchpoint [[#FIRST:]]: the logical value of Cash
// DO: tx watch Cash
// CHECK: tx: watchpoint [[#FIRST]] is already on `Cash`
// DO: tx history watch Cash

// Neither a cancel, nor stores that cancel out, nor an abort changes the value.
// DO: tx catch begin first block pay
// DO: c
// DO: c
// DO: c
// CHECK-NOT: Watchpoint
// CHECK: transaction 1.2.0 began
// DO: tx catch delete
// DO: n
// DO: n
// DO: n
// DO: tx abort
// DO: c
// CHECK: (db) c
// CHECK-NEXT: Watchpoint [[#FIRST]]: transaction 1.2.1 committed in pay at watchpoints.c:[[#PAY]]
// CHECK-NEXT: Cash: 100 -> 90, at watchpoints.c:[[#STORE]]
// GDB-DO: frame
// LLDB-DO: frame info
// CHECK: (db) frame
// CHECK-NEXT: pay.block{{.*}}Amount=10{{.*}}watchpoints.c:[[#PAID]]
// DO: bt 1
// CHECK: (db) bt 1
// CHECK-NEXT: {{#[0-9]+.*}}pay{{.*}}watchpoints.c:[[#PAID]]
// DO: c
// CHECK: Watchpoint [[#FIRST]]: a store outside any transaction
// CHECK-NEXT: Cash: 90 -> 50
// DO: c
// CHECK: Watchpoint [[#FIRST]]: transaction 1.3.0 committed in main
// CHECK-NEXT: Cash: 50 -> 55
// DO: tx history/writes Cash
// CHECK: (db) tx history/writes Cash
// CHECK-NOT: {{ read }}
// CHECK: write Cash 55 -> 1055
// CHECK-NOT: {{ read }}

// Another thread has stored before the watchpoint is set.
// DO: b ready
// CHECK: (db) b ready
// DO: c
// DO: tx watch Stats
// DO: c
// CHECK: Watchpoint [[#FIRST+1]]: transaction 2.0.0 committed in hold
// CHECK-NEXT: Stats.Count: 0 -> 7, at watchpoints.c:[[#COUNT]]
// CHECK-NEXT: Stats.Mean: 0 -> 1.5
// DO: tx watch
// CHECK: Watchpoint [[#FIRST]]: Cash (hits: 3)
// CHECK-NEXT: Watchpoint [[#FIRST+1]]: Stats (hits: 1)
// DO: tx watch/delete 9
// CHECK: tx: there is no watchpoint 9
// EAGER-DO: tx watch/delete 1
// LAZY-DO: tx watch/delete
// DO: c
// CHECK-NOT: Watchpoint
// CHECK: (db) tx print Cash
// DO: tx print Cash
// CHECK-NEXT: Cash = 54
// GDB-DO: delete
// LLDB-DO: breakpoint delete
// DO: c
// CHECK: exited

// OWN-DO: b main
// OWN-DO: run
// OWN-GDB-DO: watch Cash
// OWN-LLDB-DO: watchpoint set variable Cash
// OWN-DO: c
// OWN: {{Old value =|old value:}} 100
// OWN-NEXT: {{New value =|new value:}} 99{{( .logical: 100.)?$}}
// OWN-DO: p Amount
// OWN: (db) p Amount
// OWN-NEXT: {{=|\)}} 1000
// OWN-DO: tx print Cash
// OWN: Cash = 99 [logical: 100]
