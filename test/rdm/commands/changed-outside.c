// Values that no barrier has seen: set by the debugger, written outside
// transactions, or hidden by a block that runs without barriers.
#include "../inspect/Inputs/Inspected.h"

#include <pthread.h>
#include <stdio.h>
#include <tmdb/tmdb.h>
#include <unistd.h>

long Cash = 100, Seen, Total;
_Bool Closed;

__attribute__((transaction_pure, noinline)) void stop(void) {}

static void *runSolo(void *Pipe) {
  // Its calls cannot be undone, so it has no barriers.
  __transaction_relaxed {
    ++Total;
    write(*(int *)Pipe, "", 1);
    read(STDIN_FILENO, &Seen, 1);
  }
  return 0;
}

static void *awaitClosing(void *Unused) {
  __transaction_atomic {
    if (!Closed)
      tmdb_retry();
  }
  return Unused;
}

static void loseWakeUp(const char *Command) {
  pthread_t Thread;
  pthread_create(&Thread, 0, awaitClosing, 0);
  while (system("tmdb inspect $PPID | grep -q 'waiting for a change'"))
    ;
  Closed = 1;
  runCommand(Command);
}

static void awaitSolo(void) {
  int Pipe[2];
  long Private = 42;
  pthread_t Thread;
  pipe(Pipe);
  pthread_create(&Thread, 0, runSolo, &Pipe[1]);
  read(Pipe[0], &Seen, 1);
  puts("ready");
  fflush(stdout);
  pthread_join(Thread, 0);
}

int main(int Count, char **Arguments) {
  prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
  if (Count > 2)
    return loseWakeUp(Arguments[2]), 0;
  if (Count > 1)
    return awaitSolo(), 0;
  __transaction_atomic {
    Cash -= 10;
    stop();
    Seen = Cash;
  }
  printf("the block read %ld\n", Seen);
}

// RUN: %tmdb_cc -O0 -g -pthread %s -o %t
// RUN: %debug --variants main %s %t
// RUN: %debug --part SOLO --attach %s %t solo
// RUN: env TMDB_OPTIONS=solo=0 %t sleep 'tmdb inspect $PPID' \
// RUN:   | FileCheck %s --check-prefix=SLEEP
// RUN: env TMDB_OPTIONS= %t sleep 'tmdb inspect $PPID' \
// RUN:   | FileCheck %s --check-prefix=SLEEP

// DO: b stop
// DO: run
// DO: p Cash
// CHECK: 90 [logical: 100
// GDB-DO: set var Cash = 7
// LLDB-DO: expr Cash = 7
// LLDB: $[[#]] = 7{{$}}
// DO: p Cash
// CHECK: (db) p Cash
// EAGER-NEXT: {{ }}7 [logical: 100]
// LAZY-NEXT: {{ }}7{{$}}
// DO: tx print Cash + 1
// EAGER: Cash + 1 = 8 [logical: 101]
// LAZY: Cash + 1 = 8{{$}}
// DO: tx writes
// CHECK: Cash 7 main
// DO: c
// CHECK: the block read 7

// SOLO-GDB-DO: frame function awaitSolo
// SOLO-LLDB-DO: script [lldb.thread.SetSelectedFrame(f.idx) for f in lldb.thread if f.name == "awaitSolo"]
// SOLO-DO: p Private
// SOLO: (db) p Private
// SOLO-NEXT: {{[=)]}} 42{{$}}
// SOLO-DO: tx print Private + 1
// SOLO: Private + 1 = 43{{$}}
// SOLO-DO: p Total
// SOLO: unavailable [physical: 1]
// SOLO-DO: tx print Total + 1
// SOLO: tx: thread 1's transaction runs alone and without barriers

// SLEEP: .0.0 Waiting in retry awaitClosing at {{.*}} waiting for a change to what it read
// SLEEP: Reads of {{.*}} (Waiting in retry)
// SLEEP: Closed ? [now: true]
