// A thread that is deciding whether it commits can be stepped to a safe point.
// RUN: %tmdb_cc -O0 -g %s -o %t
// RUN: %debug --variants main %s %t
int Total;

__attribute__((transaction_pure, noinline)) void lastCall(void) {}

int main(void) {
  __transaction_atomic {
    Total = 1;
    lastCall();
  }
  return 0;
}

// DO: b lastCall
// DO: run
// DO: tx settle
// CHECK: Nothing is ambiguous.
// GDB-DO: python while "Active" in gdb.execute("tx list", False, True): gdb.execute("stepi")
// LLDB-DO: script while "Active" in tmdb_lldb.host.run("tx list"): lldb.thread.StepInstruction(False)
// DO: tx print/logical Total
// CHECK: (db) tx print/logical Total
// CHECK-NEXT: is deciding whether it commits; see `tx help settle`
// DO: p Total
// LAZY: 1 [logical: unavailable, physical: 0]
// DO: tx settle
// CHECK: Thread 1 is at a safe point.
// DO: tx print/logical Total
// CHECK: Total = 1
// DO: c
