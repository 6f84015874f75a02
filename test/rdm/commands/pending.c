// A catchpoint whose block is unknown says so, costs no stops, and takes effect
// once a library brings the block.
// RUN: %tmdb_cc -g -DLIBRARY -shared -fPIC %s -o %t.so
// RUN: %tmdb_cc -g %s -o %t
// RUN: %debug %s %t %t.so
// RUN: %debug --only gdb --part INTERRUPT %s %t %t.so
#include <dlfcn.h>

int Total;

#ifdef LIBRARY
__attribute__((constructor)) static void plugin(void) {
  __transaction_atomic { Total--; }
}
#else
static void transfer(void) {
  __transaction_atomic { // @TRANSFER
    Total++;
  }
}

// With a trap for each transaction, this would outlast the test.
static void work(void) {
  for (int I = 0; I < 200000; ++I)
    transfer();
}

int main(int Count, char **Arguments) {
  work();
  dlopen(Arguments[1], RTLD_NOW);
  work();
  __transaction_atomic { Total = 0; } // @MAIN
  return 0;
}
#endif

// DO: tx catch begin block tranfser
// DO: tx catch begin block pending.c:18
// DO: tx catch begin block plugin
// DO: run
// CHECK: Catchpoint 1 is pending: no block matches `tranfser`; nearest: transfer at pending.c:[[#TRANSFER]].
// CHECK-NEXT: Catchpoint 2 is pending: no block matches `pending.c:18`; nearest: transfer at pending.c:[[#TRANSFER]] and main at pending.c:[[#MAIN]].
// CHECK-NEXT: Catchpoint 3 is pending
// CHECK-NOT: is pending
// CHECK: Catchpoint 3: transaction 1.200000.0 began in plugin
// DO: tx catch commit block other.c:1
// CHECK: Catchpoint 4 is pending: no block matches `other.c:1`; see `tx blocks`.
// DO: c
// CHECK-NOT: is pending
// CHECK: exited

// An interrupt that arrives while an event is examined stops the program.
// INTERRUPT-DO: python import signal, tmdb_gdb_hooks as hooks
// INTERRUPT-DO: python hooks.host.process = lambda: signal.default_int_handler(2, None)
// INTERRUPT-DO: run
// INTERRUPT: (db) run
// INTERRUPT-NOT: KeyboardInterrupt
// INTERRUPT-DO: info program
// INTERRUPT: Program stopped at
