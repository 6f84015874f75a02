// Commands that run one thread while others matter: they end, and leave the
// right thread selected.
// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// RUN: %debug %s %t
#include "Harness.h"
#include <signal.h>
#include <tmdb/tmdb.h>

int Open, Total, Entered, Released, Woken;

static void ready(void) {}

static void sleeper(long Local) {
  // The debugger must be able to stop it all the same.
  sigset_t All;
  sigfillset(&All);
  sigdelset(&All, SIGTRAP);
  pthread_sigmask(SIG_SETMASK, &All, NULL);
  __transaction_atomic {
    if (!Open)
      tmdb_retry();
    Local = 20;
  }
  Total = Local; // @AFTER
}

PURE static void awaitRelease(void) {
  bump(&Entered);
  while (!peek(&Released))
    usleep(10000);
}

static void waiter(long Unused) {
  __transaction_atomic {
    Total += Unused;
    awaitRelease();
  }
}

static void intruder(long Unused) {
  awaitCount(&Woken, 1);
  ready(); // @INTRUDES
}

static void wakeIntruder(void) {
  bump(&Woken);
  for (;;)
    pause();
}

int main(void) {
  struct Worker Other;
  __transaction_atomic { Total = 1; }
  start(&Other, sleeper, 1);
  awaitBlockedOn(&Other, NULL);
  ready();
  __transaction_atomic { Open = 1; }
  join(&Other);

  start(&Other, waiter, 0);
  awaitCount(&Entered, 1);
  ready();
  bump(&Released);
  join(&Other);

  start(&Other, intruder, 0);
  ready();
  // clang-format off
  __transaction_atomic { Total++; } wakeIntruder();
  // clang-format on
}

// DO: b ready
// DO: run
// DO: tx finish 2
// CHECK: (db) tx finish 2
// CHECK: Transaction 2.0.0 is waiting for a change to what it read.
// CHECK-NEXT: It sleeps in tmdb_retry, so another thread must commit first.
// DO: tx isolate on
// DO: finish
// DO: tx next
// DO: tx print Open
// CHECK: Open = 1{{$}}
// DO: tx isolate off

// It has been woken, though it has not run since.
// DO: tx finish 2
// CHECK: (db) tx finish 2
// CHECK-NEXT: Transaction 2.0.1 committed.
// DO: t 2
// GDB-DO: frame
// LLDB-DO: frame info
// CHECK: (db) frame
// CHECK-NEXT: sleeper{{ ?}}(Local=20) at {{.*}}other-threads.c:[[#AFTER]]

// DO: c
// DO: tx finish 3
// CHECK: (db) tx finish 3
// CHECK: Transaction 3.0.0 is not over after 3 seconds alone

// Another thread's breakpoint ends a step that has left the block.
// DO: c
// DO: finish
// DO: next
// CHECK: (db) next
// GDB-DO: frame
// LLDB-DO: frame info
// CHECK: (db) frame
// CHECK-NEXT: ready
// DO: up
// CHECK: intruder{{.*}}other-threads.c:[[#INTRUDES]]
