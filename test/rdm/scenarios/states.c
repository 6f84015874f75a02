// A thread in each state, as in the tm_db paper's figure 1: in a program that
// the debugger runs, in one that it attaches to, and in core files.
//
// RUN: %{build}
// RUN: %debug --variants all %s %t
// RUN: %debug --variants main --options solo=0 --attach --part ATTACH \
// RUN:   %s %t wait
//
// One core is of a run with tmdb's commands loaded, and one of a run without.
// DEFINE: %{dump} = -ex 'b stopHere' -ex run -ex 'gcore %t.core' %t
// RUN: %if gdb %{ env TMDB_OPTIONS=acquire=lazy %gdb %{dump} \
// RUN:   && %debug --core %t.core --part DETAILED %s %t %}
// RUN: %if gdb %{ env TMDB_OPTIONS=solo=0 gdb -q -nx -batch %{dump} \
// RUN:   && %debug --core %t.core --part CORE %s %t && rm %t.core %}

#include "Inputs/Scenario.h"

long Orders, Refunds, Price = 10, Quote, Stock;

static void order(void) {
  __transaction_atomic { ++Orders; } // @ORDER
}

static void refund(long Unused) {
  (void)Unused;
  __transaction_atomic {
    if (++Refunds == 1)
      __transaction_cancel;
  }
  holdUntil(1);
}

static void quote(long Unused) {
  (void)Unused;
  __transaction_atomic {
    const long Seen = Price;
    holdUntil(1);
    Quote = Seen;
  }
}

static void reprice(long Unused) {
  (void)Unused;
  __transaction_atomic { Price = 12; } // @REPRICE
  holdUntil(1);
}

static void restock(long Unused) {
  (void)Unused;
  __transaction_atomic {
    Stock += 5; // @STOCK
    holdUntil(1);
  }
}

int main(int Count, char **Arguments) {
  (void)Arguments;
  void (*const Jobs[])(long) = {refund, quote, reprice, restock};
  struct Worker Workers[4];
  for (int I = 0; I < 3; ++I)
    order();
  for (int I = 0; I < 4; ++I)
    runUntilBlocked(&Workers[I], Jobs[I], 0);
  if (Count > 1)
    awaitDebugger();
  stopHere();
  advance();
  for (int I = 0; I < 4; ++I)
    join(&Workers[I]);
  order();
  printf("orders %ld, price %ld, stock %ld\n", Orders, Price, Stock);
  return 0;
}

// DO: b stopHere
// DO: run
// DO: tx list
// CHECK-LABEL: (db) tx list
// CHECK: > 1 [[#]] 1.2.0 Committed order at states.c:[[#ORDER]]{{$}}
// CHECK-NEXT: 2 [[#]] 2.0.0 Aborted refund at states.c:[[#]]{{$}}
// INVISIBLE-NEXT: 3 [[#]] 3.0.0 Invalid quote at states.c:[[#]]{{$}}
// VISIBLE-NEXT: 3 [[#]] 3.0.0 Active quote at states.c:[[#]]{{$}}
// INVISIBLE-SAFE-NEXT: 4.0.0 Committing reprice at states.c:[[#REPRICE]]
// INVISIBLE-SAFE-SAME: waiting for thread 3 (quiescence)
// INVISIBLE-UNSAFE-NEXT: 4.0.0 Committed reprice at states.c:[[#REPRICE]]{{$}}
// VISIBLE-NEXT: 4.0.0 Aborting reprice {{.*}} waiting for thread 3 on Price
// CHECK-NEXT: 5 [[#]] 5.0.0 Active restock at states.c:[[#]]{{$}}

// DO: tx blocks
// CHECK-LABEL: (db) tx blocks
// CHECK-DAG: atomic order at states.c:[[#ORDER]]{{$}}
// CHECK-DAG: atomic restock at states.c:[[#]] 5.0.0

// The sets outlast the transaction, and a zombie's keep what it saw.
// DO: tx writes
// CHECK-LABEL: (db) tx writes
// CHECK: xxxxxxxx Orders 3 order at states.c:[[#ORDER]]
// DO: tx reads 3
// CHECK-LABEL: (db) tx reads 3
// CHECK: xxxxxxxx Price 10 quote at

// Nobody else sees an open transaction's write.
// DO: tx print Stock
// CHECK-LABEL: (db) tx print Stock
// EAGER-NEXT: Stock = 0 [physical: 5]
// EAGER-NEXT: warning: {{.*}} outside a transaction is unsafe
// LAZY-NEXT: Stock = 0{{$}}
// DO: t 5
// DO: tx print Stock
// CHECK-LABEL: (db) tx print Stock
// CHECK-NEXT: Stock = 5 [logical: 0
// DO: c
// CHECK: orders 4, price 12, stock 5

// Attempts in flight have only their logs. The next ones have detail.
// ATTACH-DO: tx list
// ATTACH: 1.2.0 Committed order
// ATTACH-NEXT: 2.0.0 Aborted refund
// ATTACH-NEXT: 3.0.0 Invalid quote
// ATTACH-NEXT: 4.0.0 Committing reprice {{.*}} waiting for thread 3
// ATTACH-NEXT: 5.0.0 Active restock
// ATTACH-DO: tx writes 5
// ATTACH: xxxxxxxx Stock 5
// ATTACH-DO: tx print/logical Stock
// ATTACH: Stock = 0
// ATTACH-DO: tx catch commit thread 1
// ATTACH-DO: p Released = 1
// ATTACH-DO: c
// ATTACH: transaction 1.3.0 committed in order
// ATTACH-DO: tx reads
// ATTACH: xxxxxxxx Orders 3 order at states.c:[[#ORDER]]
// ATTACH-DO: detach
// ATTACH: orders 4, price 12, stock 5
// ATTACH-NEXT: exit status 0

// DETAILED-DO: tx writes 5
// DETAILED: xxxxxxxx Stock 5 restock at states.c:[[#STOCK]]
// DETAILED-DO: t 5
// DETAILED-DO: tx print Stock
// DETAILED: Stock = 5 [logical: 0, physical: 0]
// DETAILED-DO: tx why 2
// DETAILED: 2.0.0 aborted: it aborted itself (cancelled)

// CORE-DO: tx list
// CORE: > 1 [[#]] 1.2.0 Committed order at states.c:[[#ORDER]]
// CORE-NEXT: 2.0.0 Aborted refund
// CORE-NEXT: 3.0.0 Invalid quote
// CORE-NEXT: 4.0.0 Committing reprice {{.*}} waiting for thread 3
// CORE-NEXT: 5.0.0 Active restock
// CORE-DO: tx print Stock
// CORE: Stock = 0 [physical: 5]
// CORE-DO: tx coverage Stock
// CORE: 5.0.0 Active read, write yes yes
// CORE-DO: tx abort 5
// CORE-LABEL: (db) tx abort 5
// CORE-NEXT: live process
