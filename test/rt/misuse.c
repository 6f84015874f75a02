// What cannot work stops the program with a message that names the place.
// RUN: %tmdb_cc -O1 %s -o %t
// RUN: not --crash %t cancel 2>&1 | FileCheck %s --check-prefix=CANCEL
// RUN: env TMDB_OPTIONS=solo=0 not --crash %t clone 2>&1 | FileCheck %s --check-prefix=CLONE
// RUN: not --crash %t indirect 2>&1 | FileCheck %s --check-prefix=INDIRECT
// RUN: not --crash %t exit 2>&1 | FileCheck %s --check-prefix=EXIT

#include "Harness.h"
#include <tmdb/tmdb.h>

long X;

PURE static void hiddenOutput(void) {
  // CANCEL: tmdb: error: the cancel at {{.*}}misuse.c:[[#@LINE+8]] cannot undo the irrevocable {{.*}} at {{.*}}misuse.c:[[#@LINE+1]]
  __transaction_relaxed { dprintf(1, "cannot be undone\n"); }
}

static void cancelAfterOutput(void) {
  __transaction_atomic {
    ++X;
    hiddenOutput();
    __transaction_cancel;
  }
}

typedef int (*SafeFunction)(void) __attribute__((transaction_safe));
SafeFunction Pointer;

static void callWithoutClone(void) {
  int (*Unsafe)(void) = sched_yield;
  memcpy(&Pointer, &Unsafe, sizeof(Pointer));
  __transaction_atomic {
    // CLONE: tmdb: error: the call at {{.*}}misuse.c:[[#@LINE+1]] goes to '{{.*}}sched_yield' in {{.*}}, which has no transactional clone
    X = Pointer();
  }
}

int (*Unannotated)(void) = sched_yield;

static void cancelAfterIndirectCall(void) {
  __transaction_atomic {
    // INDIRECT: irrevocable operation at {{.*}}misuse.c:[[#@LINE+1]] (indirect call{{.*}}transaction_safe
    Unannotated();
    __transaction_cancel;
  }
}

static void exitThread(void *Unused) { pthread_exit(NULL); }

static void exitInUndoAction(long Unused) {
  // EXIT: tmdb: error: an undo action of the block at {{.*}}misuse.c:[[#@LINE+1]] did not return
  __transaction_atomic {
    ++X;
    tmdb_on_undo(exitThread, NULL);
    __transaction_cancel;
  }
}

int main(int Count, char **Arguments) {
  if (!strcmp(Arguments[1], "cancel"))
    cancelAfterOutput();
  else if (!strcmp(Arguments[1], "clone"))
    callWithoutClone();
  else if (!strcmp(Arguments[1], "indirect"))
    cancelAfterIndirectCall();
  else
    runThreads(1, exitInUndoAction);
}
