// A step that has to wait names its blocker, which can be finished or aborted.
#include "Harness.h"

int Total, Other, Holding, Released;

static void hold(long Unused) {
  (void)Unused;
  __transaction_atomic {
    Total += 10;
    bump(&Holding);
    awaitCount(&Released, 1);
    Other = 1;
  }
}

static void letGo(void) {
  bump(&Released);
}

static void add(void) {
  __transaction_atomic {
    Total += 1; // Blocked.
  }
}

int main(int Count, char **Arguments) {
  (void)Arguments;
  struct Worker Holder;
  __transaction_atomic { Other = 0; }
  start(&Holder, hold, 0);
  awaitCount(&Holding, 1);
  if (Count == 1)
    letGo();
  add(); // Add.
  join(&Holder);
  return Total != 11;
}

// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// RUN: %debug %s %t
// RUN: %debug --part ABORT %s %t
// RUN: %debug --part PATIENT %s %t stuck

// DO: b letGo
// DO: run
// DO: tx isolate on
// CHECK: (db) tx isolate on
// CHECK-NEXT: Isolation is on.
// DO: n
// CHECK: (db) n
// DO: n
// CHECK: (db) n
// DO: s
// CHECK: (db) s
// DO: n
// CHECK: (db) n
// CHECK-NEXT: {{^|c:}}22{{[^0-9]|$}}
// DO: n
// CHECK: (db) n
// CHECK: Transaction 1.1.0 is waiting for thread 2 on Total.
// CHECK-NEXT: Use `tx finish 2` to run that transaction to its end, or `tx abort/now 2` to roll it back.
// CHECK-NEXT: {{^|c:}}22{{[^0-9]|$}}
// DO: tx finish 2
// CHECK: (db) tx finish 2
// CHECK-NEXT: Transaction 2.0.0 committed.
// DO: tx next
// CHECK: (db) tx next
// CHECK-NEXT: {{^|c:}}22{{[^0-9]|$}}
// DO: n
// CHECK: (db) n
// DO: tx print Total
// CHECK: (db) tx print Total
// CHECK-NEXT: Total = 11 [logical: 10]
// DO: c
// CHECK: (db) c
// CHECK: exited {{normally|with status = 0}}

// ABORT-DO: b letGo
// ABORT-DO: run
// ABORT-DO: tx isolate on
// ABORT-DO: n
// ABORT: (db) n
// ABORT-DO: n
// ABORT: (db) n
// ABORT-DO: tx next
// ABORT: (db) tx next
// ABORT-NEXT: Transaction 1.1.0 is waiting for thread 2 on Total.
// ABORT-DO: tx abort/now 2
// ABORT: (db) tx abort/now 2
// ABORT-NEXT: Transaction 2.0.0 was rolled back (requested).
// ABORT-DO: tx finish
// ABORT: (db) tx finish
// ABORT-NEXT: Transaction 1.1.1 committed.
// ABORT-DO: tx print Total
// ABORT: (db) tx print Total
// ABORT-NEXT: Total = 1{{$}}
// ABORT-DO: c
// ABORT: (db) c
// ABORT: exited {{normally|with status = 0}}

// With all threads running, a step gives up on a blocker that does not move.
// PATIENT-DO: b add
// PATIENT-DO: run
// PATIENT-DO: next
// PATIENT: (db) next
// PATIENT-DO: next
// PATIENT: (db) next
// PATIENT: Transaction 1.1.{{[0-9]+}} is waiting for thread 2 on Total.
