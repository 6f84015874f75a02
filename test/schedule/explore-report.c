// A report names the variable, and shows the accesses with values and stacks.
//
// DEFINE: %{build} = %tmdb_cc -pthread -fplugin-arg-tmdb-trace
// DEFINE: %{try} = bash -c 'for bug; do                                       \
// DEFINE:   tmdb explore --exhaustive -o "$0.schedule" -- "$0" $bug; done;    \
// DEFINE:   tmdb replay "$0.schedule" 2>&1; true'
// RUN: %{build} -g -O0 %s -o %t.0
// RUN: %{build} -g -O1 -fPIC -shared -DLIBRARY %s -o %t.so
// RUN: %{build} -g -O1 -DPROGRAM %s %t.so -o %t.1
// RUN: %{try} %t.0 heap early block spin wake order | FileCheck %s
// RUN: %{try} %t.1 heap early block spin wake order | FileCheck %s
//
// Without debugging information there are still symbols.
// RUN: %{build} -O0 %s -o %t.bare
// RUN: %{try} %t.bare block | FileCheck %s --check-prefix=BARE
// BARE: The accesses to Total that matter
// BARE: t2 reads 0x28 in a block {{ *}}addInTwoBlocks

#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct Account {
  pthread_mutex_t Lock;
  pthread_cond_t Paid;
  int Balance;
};

void deposit(struct Account *To);

#ifndef PROGRAM
// CHECK-LABEL: found a failed assertion in t1
// CHECK: The accesses to {{main::Shared|pay::To|deposit::To}}->Balance that matter
// CHECK:      t2 reads 10 deposit explore-report.c:[[#@LINE+8]] const int Old
// CHECK-NEXT:             pay explore-report.c:{{[0-9]+}} deposit(To);
// CHECK-NEXT: t3 reads 10 deposit
// CHECK-NEXT:             pay
// CHECK-NEXT: t3 writes 15 deposit explore-report.c:[[#@LINE+6]] To->Balance =
// CHECK-NEXT:             pay
// CHECK-NEXT: t2 writes 15 deposit
__attribute__((noinline)) void deposit(struct Account *To) {
  const int Old = *(volatile int *)&To->Balance;
  pthread_mutex_lock(&To->Lock);
  To->Balance = Old + 5;
  pthread_mutex_unlock(&To->Lock);
}
#endif

#ifndef LIBRARY
static void *pay(void *To) {
  deposit(To);
  return To;
}

// CHECK-LABEL: found a failed assertion in t1
// CHECK: The accesses to main::Pair[1].Balance that matter
// CHECK: t1 reads 0 main explore-report.c:{{[0-9]+}} assert(Pair[1].Balance
// CHECK-NEXT: t2 has yet to write promise explore-report.c:[[#@LINE+5]]
static atomic_int IsPaid;
static void *promise(void *To) {
  IsPaid = 1;
  IsPaid = 2;
  ((volatile struct Account *)To)->Balance = 7;
  return To;
}

// CHECK-LABEL: found exit status 3
// CHECK: The accesses to Total that matter
// CHECK:      t2 reads 40 in a block addInTwoBlocks explore-report.c:[[#@LINE+7]]
// CHECK-NEXT: t3 reads 40 in a block
// CHECK-NEXT: t3 writes 41 in a block addInTwoBlocks explore-report.c:[[#@LINE+6]]
// CHECK-NEXT: t2 writes 41 in a block
long Total = 40;
static void *addInTwoBlocks(void *Unused) {
  long Old;
  __transaction_atomic { Old = Total; }
  __transaction_atomic { Total = Old + 1; }
  return Unused;
}

// CHECK-LABEL: found exit status 4
// CHECK: t2 {{spins|sleeps}} {{[0-9]+}} times
// CHECK-NEXT: t3 {{spins|sleeps}} {{[0-9]+}} times
// CHECK-NEXT: t2 ends
static void *dawdle(void *Unused) {
  for (int Round = 0; Round != 6; ++Round)
    sched_yield();
  return Unused;
}

// CHECK-LABEL: found a deadlock
// CHECK: t2 waits at {{.*}} for the condition variable main::Pair[0].Paid
// CHECK-NEXT: awaitPayment explore-report.c:[[#@LINE+8]] pthread_cond_wait
// CHECK-NEXT: t3 was the last to notify it, which woke nobody
// CHECK-NEXT: announce explore-report.c:
// CHECK: The accesses to main::Pair[0].Balance that matter
static void *awaitPayment(void *Given) {
  struct Account *Own = Given;
  pthread_mutex_lock(&Own->Lock);
  if (!Own->Balance)
    pthread_cond_wait(&Own->Paid, &Own->Lock);
  pthread_mutex_unlock(&Own->Lock);
  return Given;
}
static void *announce(void *Given) {
  struct Account *Own = Given;
  Own->Balance = 1;
  pthread_cond_signal(&Own->Paid);
  return Given;
}

// CHECK-LABEL: found a deadlock
// CHECK: t2 waits at {{.*}} for the lock main::Pair[1].Lock that t3 took
// CHECK-NEXT: lockBoth explore-report.c:
// CHECK-NEXT: forward explore-report.c:
// CHECK-NOT: The accesses
// CHECK: the replay ended in a deadlock
// CHECK: t3 waits at {{.*}} for the lock main::Pair[0].Lock that t2 took
// CHECK-NEXT: lockBoth explore-report.c:
// CHECK-NEXT: backward explore-report.c:
static void lockBoth(struct Account *First, struct Account *Second) {
  pthread_mutex_lock(&First->Lock);
  pthread_mutex_lock(&Second->Lock);
  pthread_mutex_unlock(&Second->Lock);
  pthread_mutex_unlock(&First->Lock);
}
static void *forward(void *Pair) {
  lockBoth(Pair, (struct Account *)Pair + 1);
  return Pair;
}
static void *backward(void *Pair) {
  lockBoth((struct Account *)Pair + 1, Pair);
  return Pair;
}

static void runBoth(void *(*First)(void *), void *(*Second)(void *),
                    void *Given) {
  pthread_t Threads[2];
  pthread_create(&Threads[0], NULL, First, Given);
  pthread_create(&Threads[1], NULL, Second, Given);
  pthread_join(Threads[0], NULL);
  pthread_join(Threads[1], NULL);
}

int main(int Count, char **Words) {
  struct Account Pair[2] = {};
  if (!strcmp(Words[1], "heap")) {
    struct Account *Shared = calloc(1, sizeof(*Shared));
    Shared->Balance = 10;
    runBoth(pay, pay, Shared);
    assert(Shared->Balance == 20);
  } else if (!strcmp(Words[1], "early")) {
    pthread_t Payer;
    pthread_create(&Payer, NULL, promise, &Pair[1]);
    while (!IsPaid)
      sched_yield();
    assert(Pair[1].Balance == 7);
    pthread_join(Payer, NULL);
  } else if (!strcmp(Words[1], "block")) {
    runBoth(addInTwoBlocks, addInTwoBlocks, NULL);
    return Total == 42 ? 0 : 3;
  } else if (!strcmp(Words[1], "spin")) {
    runBoth(dawdle, dawdle, NULL);
    return 4;
  } else if (!strcmp(Words[1], "wake")) {
    runBoth(awaitPayment, announce, Pair);
  } else {
    runBoth(forward, backward, Pair);
  }
}
#endif
