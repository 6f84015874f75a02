// One thread stores to a watched object just as another stops the process, so
// gdb puts off telling of it. `tx print` may then write to that memory, which
// makes gdb forget. Each change must still be reported, and only once.
// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// DEFINE: %{run} = %gdb -iex 'set debug-file-directory' -ex 'break main' -ex run \
// DEFINE:   -ex 'tx watch Cash' -x %S/Inputs/store-at-stop.py -ex continue \
// DEFINE:   -ex 'tx print/logical *Purse' -ex continue -ex continue \
// DEFINE:   -ex "echo done" --args %t
// DEFINE: %{check} = FileCheck %s --implicit-check-not='Cash:'
// RUN: %{run} 2>&1 | %{check} --check-prefixes=THROUGH,COMMIT,CHECK
// RUN: env TMDB_OPTIONS=acquire=lazy %{run} 2>&1 \
// RUN:   | %{check} --check-prefixes=COMMIT,CHECK
// RUN: %{run} plain 2>&1 | %{check} --check-prefixes=PLAIN,CHECK
// THROUGH: *Purse = 100 [physical: 90]
// COMMIT: Watchpoint 1: transaction {{.*}} committed in pay
// PLAIN: Watchpoint 1: a store outside any transaction
// CHECK-NEXT: Cash: 100 -> 90
// CHECK: exited normally
#include "Harness.h"

long Cash = 100, *Purse = &Cash;
int Began, MayStore;

static void pay(long Amount) {
  __transaction_atomic {
    bump(&Began);
    awaitCount(&MayStore, 1);
    Cash -= Amount;
  }
}

static void payPlainly(long Amount) {
  bump(&Began);
  awaitCount(&MayStore, 1);
  Cash -= Amount;
}

static void ready(void) {}

int main(int Count, char **Arguments) {
  struct Worker Payer;
  start(&Payer, Count > 1 ? payPlainly : pay, 10);
  awaitCount(&Began, 1);
  ready();
  join(&Payer);
}
