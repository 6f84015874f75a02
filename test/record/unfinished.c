// An attempt that was under way when the process was killed runs on in a
// replay.
// RUN: %tmdb_cc -O1 -pthread %s -o %t
// RUN: %exits_with 137 tmdb record -o %t.recording -- %t
// RUN: not tmdb replay %t.recording 2>&1 | FileCheck %s
// CHECK:     the block got past its read
// CHECK-NOT: progress

// A debugger's session keeps the file that it loaded, whatever replaces that.
// Cutting the file gives the warning at which record-over.py holds the command.
// RUN: head -c -10 %t.recording > %t.cut && cp %t.cut %t.replaced
// RUN: python3 %S/Inputs/record-over.py %t.replaced \
// RUN:   tmdb replay --gdb %t.replaced -- -nx -batch \
// RUN:   -ex 'shell cmp "$TMDB_REPLAY_RECORDING" %t.cut && echo unchanged' \
// RUN:   | FileCheck %s --check-prefix=KEPT
// KEPT: {{^}}unchanged
#include "Harness.h"

#include <signal.h>

long Shared;
static int Stage;

static void hang(long Unused) {
  __transaction_atomic {
    if (!Shared)
      bump(&Stage);
    awaitCount(&Stage, 2);
  }
}

int main(void) {
  struct Worker Hangs;
  start(&Hangs, hang, 0);
  awaitCount(&Stage, 1);
  fputs("the block got past its read\n", stderr);
  raise(SIGKILL);
}
