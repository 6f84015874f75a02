// Begins, commits and aborts; filters by thread and block; each scope; and
// `tx abort`. Aborts on request make the retries, in any variant.
//
// RUN: %{build}
// RUN: %debug --variants all %s %t
// RUN: %debug --part SCOPES --variants main %s %t

#include "Inputs/Scenario.h"

long Count, Other, Limit = 1;

static void add(void) {
  __transaction_atomic { ++Count; } // @ADD
}

static void addInWorker(long Unused) {
  (void)Unused;
  add();
}

static void cancel(void) {
  __transaction_atomic {
    if (++Other == Limit)
      __transaction_cancel;
  }
}

int main(void) {
  add();
  add();
  runThreads(1, addInWorker);
  cancel();
  add();
  printf("count %ld, other %ld\n", Count, Other);
  return 0;
}

// DO: tx catch begin first block add thread 1
// DO: run
// CHECK-LABEL: (db) run
// CHECK: transaction 1.0.0 began in add at events.c:[[#ADD]]
// DO: tx catch delete
// DO: tx catch begin retry
// DO: tx catch abort requested
// DO: tx abort
// CHECK: Transaction 1.0.0 will abort
// DO: c
// CHECK: transaction 1.0.0 aborted (requested) in add
// DO: tx why
// CHECK: 1.0.0 aborted: the debugger asked for it
// DO: c
// CHECK: transaction 1.0.1 began again in add
//
// DO: tx catch commit thread 2
// DO: tx catch abort self block cancel
// DO: tx catch abort timeout by-other reads-invalid writes-invalid
// DO: c
// CHECK: (db) c
// CHECK-NOT: Catchpoint
// CHECK: Catchpoint [[#]]: transaction 2.0.0 committed in add
// DO: tx print/logical Count
// CHECK: Count = 3{{$}}
// DO: c
// CHECK-NOT: Catchpoint
// CHECK: Catchpoint [[#]]: transaction 1.2.0 aborted (self) in cancel
//
// The cancelled write is still in memory, but is no longer anyone's value.
// DO: tx print Other
// EAGER: Other = 0 [physical: 1]
// LAZY: Other = 0{{$}}
// DO: c
// CHECK-NOT: Catchpoint
// CHECK: count 4, other 0

// One attempt is the scope of the first two, and the transaction of the others.
// SCOPES-DO: tx catch begin first
// SCOPES-DO: run
// SCOPES-DO: tx catch delete
// SCOPES-DO: tx catch abort scope transaction
// SCOPES: Catchpoint [[#ATTEMPT:]]: abort scope transaction
// SCOPES-DO: tx catch commit scope transaction
// SCOPES-DO: tx catch begin scope until-success
// SCOPES-DO: tx catch commit scope until-success
// SCOPES-DO: tx abort
// SCOPES-DO: c
// SCOPES: Catchpoint [[#ATTEMPT]]: transaction 1.0.0 aborted
// SCOPES-DO: c
// SCOPES: Catchpoint [[#ATTEMPT+2]]: transaction 1.0.1 began again
// SCOPES-DO: tx catch list
// SCOPES-LABEL: (db) tx catch list
// SCOPES-NEXT: begin scope until-success
// SCOPES-NEXT: commit scope until-success
// SCOPES-DO: tx abort
// SCOPES-DO: c
// SCOPES-NOT: aborted
// SCOPES: transaction 1.0.2 began again
// SCOPES-DO: c
// SCOPES-NOT: Catchpoint
// SCOPES: Catchpoint [[#ATTEMPT+3]]: transaction 1.0.2 committed
// SCOPES-DO: c
// SCOPES-NOT: Catchpoint
// SCOPES: count 4, other 0
