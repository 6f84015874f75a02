// Frames and steps in optimized code, with and without debugging information.
// RUN: %tmdb_cc -O2 -g %s -o %t
// RUN: %debug %s %t
// RUN: llvm-objcopy --strip-debug %t %t.bare
// RUN: %debug --only gdb --part BARE %s %t.bare
int Total, Rounds = 3;

__attribute__((transaction_pure, noinline)) void stop(void) {
  __asm__ volatile("");
}

__attribute__((noinline)) void add(void) {
  stop();
  __transaction_atomic {
    if (++Total < 0)
      __transaction_cancel;
  }
}

int main(void) {
  // clang-format off
  for (int I = 0; I < Rounds; ++I) __transaction_atomic { add(); Total++; } // @BLOCK
  // clang-format on
  return 0;
}

// DO: b stop
// DO: run
// GDB-DO: delete
// LLDB-DO: breakpoint delete
// DO: tx abort
// DO: tx catch begin retry
// DO: c
// CHECK: transaction 1.0.1 began again
// GDB-DO: frame
// LLDB-DO: frame info
// CHECK: (db) frame
// CHECK-NEXT: main {{.*}}optimized.c:[[#BLOCK]]
// DO: next
// DO: next
// DO: next
// CHECK: Transaction 1.0.1 committed.

// BARE-DO: b stop
// BARE-DO: run
// BARE-DO: bt
// BARE: (db) bt
// BARE: in add ()
// BARE-NEXT: in main ()
