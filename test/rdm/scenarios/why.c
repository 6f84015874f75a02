// `tx why` names the variable, both lines and the other thread. An invisible
// reader loses to the writer; a visible one makes the writer lose.
//
// RUN: %{build}
// RUN: %debug --variants all %s %t
// RUN: %{build} -O2 -static
// RUN: %debug %s %t

#include "Inputs/Scenario.h"

struct {
  long Sold;
  long Stock[4];
} Shop = {0, {5, 6, 7, 8}};
static struct Worker Other;

static void restock(long Item) {
  __transaction_atomic {
    Shop.Stock[Item] = 100; // @WRITE
  }
  holdUntil(1);
}

int main(void) {
  static int Attempts;
  __transaction_atomic {
    const long Left = Shop.Stock[2]; // @READ
    if (bump(&Attempts) == 1)
      runUntilBlocked(&Other, restock, 2);
    Shop.Sold = Left;
  }
  stopHere();
  advance();
  join(&Other);
  return 0;
}

// DO: tx catch abort
// DO: run
// INVISIBLE: transaction 1.0.0 aborted (reads-invalid) in main
// VISIBLE: transaction 2.0.0 aborted (writes-invalid) in restock
// DO: tx why
// CHECK-LABEL: (db) tx why
// INVISIBLE-NEXT: 1.0.0 aborted: its reads were invalid
// INVISIBLE-NEXT: 1.0.0 read Shop.Stock[2] in main at why.c:[[#READ]]
// INVISIBLE-NEXT: 2.0.0 wrote Shop.Stock[2] in restock at why.c:[[#WRITE]]
// VISIBLE-NEXT: 2.0.0 aborted: its writes were invalid
// VISIBLE-NEXT: 2.0.0 wrote Shop.Stock[2] in restock at why.c:[[#WRITE]]
// VISIBLE-NEXT: 1.0.0 read Shop.Stock[2] in main at why.c:[[#READ]]
// CHECK-NEXT: A true conflict

// The answer outlasts the retry.
// DO: tx catch delete
// DO: b stopHere
// DO: c
// DO: tx why 1
// CHECK-LABEL: (db) tx why 1
// INVISIBLE-NEXT: 1.0.0 aborted: its reads were invalid
// INVISIBLE: 2.0.0 wrote Shop.Stock[2] in restock at why.c:[[#WRITE]]
// VISIBLE-NEXT: Last abort of thread 1: none
// DO: kill
