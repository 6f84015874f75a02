// `tx finish` ends after the block, with the function's variables up to date.
// RUN: %tmdb_cc -O0 -g %s -o %t
// RUN: %debug %s %t
int Total;

static void last(void) {
  __transaction_atomic {
    __transaction_atomic {
      if (++Total < 0)
        __transaction_cancel;
    }
  }
} // @END

int main(void) {
  int Tries = 0;
  __transaction_atomic {
    Tries++;
    if (++Total < 0)
      __transaction_cancel;
  }
  __transaction_atomic { // @SECOND
    Total += Tries;
  }
  last();
  return 0;
}

// DO: b finish.c:19
// DO: run
// DO: tx finish
// CHECK: Transaction 1.0.0 committed.
// CHECK-NEXT: main {{.*}}finish.c:[[#SECOND]]
// DO: p Tries
// CHECK: (db) p Tries
// CHECK-NEXT: {{=|\)}} 1
// DO: tx list
// CHECK: 1.0.0 Committed
// DO: b finish.c:9
// DO: c
// DO: tx finish
// CHECK: Transaction 1.2.0 committed.
// CHECK-NEXT: last {{.*}}finish.c:[[#END]]
