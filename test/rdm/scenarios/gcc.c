// A program that GCC compiled, on our runtime.
//
// REQUIRES: gcc
// RUN: gcc -g -O1 -fgnu-tm -I%S/../../Inputs -c %s -o %t.o
// RUN: gcc -pthread %t.o -L%libdir -ltmdb_rt -Wl,-rpath,%libdir -o %t
// RUN: %debug --variants main %s %t

#include "Inputs/Scenario.h"

struct {
  long Stock, Sold;
} Shop = {5, 0};
static struct Worker Other;
static int Attempts;

__attribute__((noinline)) static void restock(long Amount) {
  __transaction_atomic { Shop.Stock = Amount; }
  holdUntil(1);
}

int main(void) {
  __transaction_atomic {
    Shop.Sold = Shop.Stock;
    if (bump(&Attempts) == 1) {
      runUntilBlocked(&Other, restock, 9);
      stopHere();
    }
  }
  advance();
  join(&Other);
  printf("sold %ld\n", Shop.Sold);
  return 0;
}

// DO: b stopHere
// DO: run
// DO: tx list
// CHECK: 1.0.0 Invalid main at gcc.c:[[#]]
// CHECK-NEXT: 2.0.0 Committing restock at gcc.c:[[#]] waiting for thread 1
// DO: tx reads
// CHECK: xxxxxxxx Shop.Stock 5
// DO: tx print Shop.Sold
// CHECK: Shop.Sold = 5 [logical: 0
// DO: tx catch abort
// DO: tx catch commit block main
// DO: c
// CHECK: transaction 1.0.0 aborted (reads-invalid) in main
// DO: tx why
// CHECK: 1.0.0 read Shop.Stock
// CHECK-NEXT: 2.0.0 wrote Shop.Stock
// DO: c
// CHECK: transaction 1.0.1 committed in main
// DO: c
// CHECK: sold 9
