// A transaction that waits for an address is shown with its blocker, and its
// timeout is an event.
//
// RUN: %{build}
// RUN: %debug --variants main --options reads=visible:manager=timeout %s %t
// RUN: %debug --variants main --part WAITING \
// RUN:   --options reads=visible:manager=timeout:timeout_us=1000000000 %s %t

#include "Inputs/Scenario.h"

long Seat, Copy;
static struct Worker Booker;

static void book(long Unused) {
  (void)Unused;
  __transaction_atomic { Seat = 1; } // @WRITE
}

int main(void) {
  static int Attempts;
  __transaction_atomic {
    const long Seen = Seat; // @READ
    if (bump(&Attempts) == 1)
      runUntilBlocked(&Booker, book, 0);
    // With a short timeout, the debugger ends the run when that has passed.
    if (!hasOption("timeout_us"))
      holdUntil(1);
    stopHere();
    Copy = Seen;
  }
  join(&Booker);
  printf("seat %ld, copy %ld\n", Seat, Copy);
  return 0;
}

// DO: tx catch abort timeout
// DO: run
// CHECK: transaction 2.0.0 aborted (timeout) in book
// DO: tx why
// CHECK: 2.0.0 aborted: it timed out
// CHECK-NEXT: 2.0.0 wrote Seat in book at timeout.c:[[#WRITE]]
// CHECK-NEXT: 1.0.0 read Seat in main at timeout.c:[[#READ]]
// DO: kill

// Aborting the blocker lets the other go first.
// WAITING-DO: b stopHere
// WAITING-DO: run
// WAITING-DO: tx list
// WAITING: 2.0.0 Active book {{.*}} waiting for thread 1 on Seat
// WAITING-DO: tx abort/now 1
// WAITING-DO: tx finish 2
// WAITING-DO: tx print/logical Seat
// WAITING: Seat = 1{{$}}
// WAITING-DO: kill
