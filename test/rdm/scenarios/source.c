// A breakpoint and an assertion in the source stop only if their attempt
// commits.
//
// RUN: %{build}
// RUN: %debug --variants all %s %t

#include "Inputs/Scenario.h"

#include <tmdb/tmdb.h>

long Balance = 10, Seen;

static void withdraw(long Amount, int IsChecked) {
  __transaction_atomic {
    Balance -= Amount;
    tmdb_assert_on_commit(Balance >= 0); // @ASSERT
    if (IsChecked && Balance < 0)
      __transaction_cancel;
  }
}

static void audit(int CancelsInner) {
  __transaction_atomic {
    Seen = Balance;
    __transaction_atomic {
      tmdb_break_on_commit(); // @BREAK
      if (CancelsInner)
        __transaction_cancel;
    }
  }
}

/// The debugger aborts the only attempt that passes the breakpoint.
static void runTwice(void) {
  static int Attempts;
  __transaction_atomic {
    if (bump(&Attempts) == 1) {
      tmdb_break_on_commit();
      stopHere();
    }
    Seen = 0;
  }
}

int main(void) {
  runTwice();
  withdraw(4, 1);
  withdraw(100, 1);
  audit(1);
  audit(0);
  withdraw(7, 0);
  return 0;
}

// DO: b stopHere
// DO: run
// DO: tx abort
// DO: c
// CHECK-LABEL: (db) c
// CHECK-NOT: Transaction
// CHECK: Transaction 1.4.0 committed after the breakpoint in
// CHECK-SAME: source.c:[[#BREAK]]
// DO: c
// CHECK-NOT: Transaction
// CHECK: Transaction 1.5.0 committed after the assertion `Balance >= 0` failed
// CHECK-SAME: source.c:[[#ASSERT]]
// DO: tx print Balance
// CHECK: Balance = -1{{$}}
// DO: kill
