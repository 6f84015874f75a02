// A buffer is made private while a committed write to it has not reached
// memory; a page fault holds that up. With privatization=0 the new owner goes
// ahead, and `tx print` flags what it would read. Otherwise the owner is seen
// to wait.
//
// RUN: %{build}
// RUN: %debug --options acquire=lazy:privatization=0 %s %t
// RUN: %debug --options acquire=lazy:privatization=1 %s %t

#include "Inputs/Scenario.h"

#include <signal.h>
#include <sys/mman.h>

enum { PageSize = 4096 };
struct Buffer {
  long Length;
} *Shared, *Private;

static void holdWriteBack(int Signal) {
  (void)Signal;
  holdUntil(1);
}

static void append(long Unused) {
  (void)Unused;
  __transaction_atomic {
    if (Shared)
      Shared->Length += 8;
  }
}

static void privatize(long Unused) {
  (void)Unused;
  __transaction_atomic {
    Private = Shared;
    Shared = NULL;
  }
  holdUntil(1);
}

int main(void) {
  struct Buffer *New =
      mmap(NULL, PageSize, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(New != MAP_FAILED);
  signal(SIGSEGV, holdWriteBack);
  __transaction_atomic { Shared = New; }
  struct Worker Appender, Owner;
  runUntilBlocked(&Appender, append, 0);
  runUntilBlocked(&Owner, privatize, 0);
  stopHere();
  EXPECT(mprotect(New, PageSize, PROT_READ | PROT_WRITE) == 0);
  advance();
  join(&Appender);
  join(&Owner);
  stopHere();
  return 0;
}

// GDB-DO: handle SIGSEGV nostop noprint pass
// LLDB-DO: process handle SIGSEGV --stop false --notify false --pass true
// DO: b stopHere
// DO: run
// DO: t 3
// DO: tx list
// CHECK: 2.0.0 Committing append
// UNSAFE-NEXT: > 3 [[#]] 3.0.0 Committed privatize
// SAFE-NEXT: > 3 [[#]] 3.0.0 Committing {{.*}} for thread 2 (quiescence)
// DO: tx print Private->Length
// DO: c
// CHECK: Private->Length = 8 [physical: 0]
// UNSAFE-NEXT: warning: {{.*}} outside a transaction is unsafe
// CHECK-NEXT: (db) c
//
// DO: tx print Private->Length
// DO: kill
// CHECK: Private->Length = 8{{$}}
// CHECK-NEXT: (db) kill
