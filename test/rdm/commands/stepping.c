// Steps enter and leave blocks as if they were inline, and report rollbacks.
int Total, Inner;

static void add(int Amount) {
  Total += Amount; // In add.
}

static void whole(void) {
  __transaction_atomic { Total++; }
}

int main(void) {
  int Local = 1;         // First.
  __transaction_atomic { // Outer.
    add(Local);          // Call.
    __transaction_atomic { // Nested.
      Inner = 2;           // Store.
      if (Inner)           // Test.
        __transaction_cancel; // Cancel.
    }
    Local = 3; // Last.
  }            // End.
  whole();     // Whole.
  return 0;    // Return.
}

// RUN: %tmdb_cc -O0 -g %s -o %t
// RUN: %debug %s %t
// RUN: %debug --part ROLLBACK --variants main %s %t

// DO: b main
// DO: run
// DO: next
// CHECK: (db) next
// CHECK-NEXT: {{^|c:}}14{{[^0-9]|$}}
// DO: next
// CHECK: (db) next
// CHECK-NEXT: {{^|c:}}15{{[^0-9]|$}}
// DO: step
// CHECK: (db) step
// CHECK-NEXT: add{{.*}}{{^|c:}}5{{[^0-9]|$}}
// DO: next
// CHECK: (db) next
// DO: next
// CHECK: (db) next
// CHECK-NEXT: {{^|c:}}16{{[^0-9]|$}}
// DO: tx next
// CHECK: (db) tx next
// CHECK-NEXT: {{^|c:}}17{{[^0-9]|$}}
// DO: tx step
// CHECK: (db) tx step
// CHECK-NEXT: {{^|c:}}18{{[^0-9]|$}}
// DO: n
// CHECK: (db) n
// CHECK-NEXT: {{^|c:}}19{{[^0-9]|$}}
// DO: n
// CHECK: (db) n
// CHECK-NEXT: {{^|c:}}21{{[^0-9]|$}}
// DO: n
// CHECK: (db) n
// CHECK-NEXT: {{^|c:}}22{{[^0-9]|$}}
// DO: n
// CHECK: (db) n
// CHECK-NEXT: {{^|c:}}23{{[^0-9]|$}}
// DO: p Local
// CHECK: (db) p Local
// CHECK-NEXT: {{=|\)}} 3
// DO: n
// CHECK: (db) n
// CHECK-NEXT: {{^|c:}}24{{[^0-9]|$}}
// DO: p Total
// CHECK: (db) p Total
// CHECK-NEXT: {{=|\)}} 2

// ROLLBACK-DO: b main
// ROLLBACK-DO: run
// ROLLBACK-DO: n
// ROLLBACK: (db) n
// ROLLBACK-DO: n
// ROLLBACK: (db) n
// ROLLBACK-DO: s
// ROLLBACK: (db) s
// ROLLBACK-DO: tx abort
// ROLLBACK: (db) tx abort
// ROLLBACK-NEXT: Transaction 1.0.0 will abort at its next access or its commit.
// ROLLBACK-DO: next
// ROLLBACK: (db) next
// ROLLBACK-NEXT: Transaction 1.0.0 was rolled back (requested).
// ROLLBACK-NEXT: {{^|c:}}15{{[^0-9]|$}}
// ROLLBACK-DO: tx abort/now
// ROLLBACK: (db) tx abort/now
// ROLLBACK-NEXT: Transaction 1.0.1 was rolled back (requested).
// ROLLBACK-NEXT: {{^|c:}}15{{[^0-9]|$}}
// ROLLBACK-DO: s
// ROLLBACK: (db) s
// ROLLBACK-DO: tx abort
// ROLLBACK-DO: finish
// ROLLBACK: (db) finish
// ROLLBACK: Transaction 1.0.2 was rolled back (requested).
// ROLLBACK-NEXT: {{^|c:}}15{{[^0-9]|$}}
// ROLLBACK-DO: tx finish
// ROLLBACK: (db) tx finish
// ROLLBACK-NEXT: Transaction 1.0.3 committed.
// ROLLBACK-NEXT: main {{.*}}stepping.c:23
// ROLLBACK-DO: p Local
// ROLLBACK: (db) p Local
// ROLLBACK-NEXT: {{=|\)}} 3
// ROLLBACK-DO: tx finish
// ROLLBACK: (db) tx finish
// ROLLBACK-NEXT: tx: thread 1 is not in a transaction
// ROLLBACK-DO: tx print Total
// ROLLBACK: (db) tx print Total
// ROLLBACK-NEXT: Total = 1{{$}}
// ROLLBACK-DO: tx catch begin block whole
// ROLLBACK-GDB-DO: delete
// ROLLBACK-LLDB-DO: breakpoint delete
// ROLLBACK-DO: c
// ROLLBACK: (db) c
// ROLLBACK: transaction 1.1.0 began in whole
// ROLLBACK-GDB-DO: frame
// ROLLBACK-LLDB-DO: frame info
// ROLLBACK: (db) frame
// ROLLBACK-NEXT: whole {{.*}}stepping.c:9
// ROLLBACK-DO: n
// ROLLBACK: (db) n
// ROLLBACK-NOT: Single stepping
// ROLLBACK: whole {{.*}}stepping.c:10
// ROLLBACK-DO: tx print Total
// ROLLBACK: (db) tx print Total
// ROLLBACK-NEXT: Total = 2{{$}}
// ROLLBACK-DO: c
// ROLLBACK: (db) c
// ROLLBACK: exited
