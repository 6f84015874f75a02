// Stepping follows an exception out of a block, to its handler.
// RUN: %tmdb_cxx -O0 -g %s -o %t
// RUN: %debug %s %t
int Total;

static void fail() { throw 1; }

int main() {
  for (int Round = 0; Round < 4; ++Round) {
    try {
      if (Round % 2)
        atomic_cancel {
          Total++;
          fail();
        }
      else
        __transaction_atomic {
          Total++;
          fail();
        }
    } catch (int) {
      Total += 10;
    }
  }
}

// DO: b exceptions.cpp:14
// DO: b exceptions.cpp:19
// DO: run
// DO: tx finish
// CHECK: Transaction 1.0.0 committed.
// CHECK-NEXT: main {{.*}}exceptions.cpp:21
// DO: c
// DO: tx finish
// CHECK: Transaction 1.1.0 was rolled back (cancelled).
// CHECK-NEXT: main {{.*}}exceptions.cpp:21
// DO: c
// DO: next
// CHECK: Transaction 1.2.0 committed.
// CHECK-NEXT: main {{.*}}exceptions.cpp:21
// DO: c
// DO: tx next
// CHECK: Transaction 1.3.0 was rolled back (cancelled).
// CHECK-NEXT: main {{.*}}exceptions.cpp:21
// DO: c
