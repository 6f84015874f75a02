// Going back in a replay, to the previous transaction and to the last committed
// write. The breakpoint, the catchpoint and the signal lie on every way back.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: %tmdb_cc -g -pthread %s -o program
// RUN: tmdb record -o run.rec -- ./program
// DEFINE: %{gdb} = -- -q -nx -batch -iex 'set debug-file-directory'
//
// RUN: sed -nE 's|^ *// (GDB-)?DO: |-ex\n|p' %s \
// RUN:   | xargs -d '\n' tmdb replay --gdb run.rec %{gdb} 2>&1 \
// RUN:   | FileCheck %s --implicit-check-not 'y or n' --check-prefixes CHECK,GDB
// RUN: sed -nE 's|^ *// (LLDB-)?DO: ||p' %s > steps
// RUN: tmdb replay --lldb run.rec -- -x -b --no-use-colors \
// RUN:   -O 'settings set symbols.enable-external-lookup false' \
// RUN:   -O 'settings set stop-line-count-before 0' \
// RUN:   -O 'settings set stop-line-count-after 0' \
// RUN:   -o 'command source -e false -c false steps' 2>&1 | FileCheck %s
//
// A write that waits in a buffer has the same values. And the end of the run
// has a past too.
// RUN: env TMDB_OPTIONS=acquire=lazy tmdb record -o lazy.rec -- ./program
// RUN: tmdb replay --gdb lazy.rec %{gdb} -ex 'handle SIGUSR1 nostop' -ex run \
// RUN:   -ex 'tx replay last-write Total' -ex 'tx replay last-write Total' \
// RUN:   2>&1 | FileCheck %s --check-prefix LAZY
// LAZY: exited normally
// LAZY: Total: 20 -> 22
// LAZY: Total: 1 -> 20

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

long Total, Other, Never, Plain;
struct Pair {
  int Left, Right;
} Both, *Made;

static void onSignal(int Number) { (void)Number; }
static void passed(void) {}
static void arrived(void) {}
__attribute__((transaction_unsafe)) void setPlain(void);

// DO: tx replay back
// CHECK: the replay has not started
// DO: b arrived
// GDB-DO: handle SIGUSR1 nostop
// LLDB-DO: process handle -s false SIGUSR1
// DO: run
// GDB-DO: handle SIGUSR1 stop
// LLDB-DO: process handle -s true SIGUSR1
// DO: b passed
// DO: tx catch commit
// DO: tx replay last-write Never
// CHECK: no transaction committed a write to `Never` before this point
// DO: bt 1
// CHECK: arrived
// DO: tx replay last-write Total + 1
// CHECK: is not an object in memory

// DO: tx replay back
// CHECK: Transaction 1.6.0 begins here
// DO: tx replay back
// CHECK: Transaction 1.5.0 begins here

// DO: tx replay last-write Made->Left
// CHECK: Transaction 1.4.0 has allocated `Made->Left`, and commits here
// CHECK-NEXT: Made->Left: 0

// DO: tx replay last-write Plain
// CHECK: `Plain` has changed since its last committed write
// CHECK: Transaction 1.3.0 has changed `Plain` with no barrier
// CHECK-NEXT: Plain: 0 -> 7

static void writeTwice(void) {
  __transaction_atomic {
    Total = 21;
    // DO: tx replay last-write Total
    // CHECK: Transaction 1.1.0 writes `Total` here, and commits
    // CHECK-NEXT: Total: 20 -> 22
    // CHECK: back.c:[[@LINE+1]]
    Total += 1;
    __transaction_atomic {
      Total = 666;
      __transaction_cancel;
    }
  }
}

static void *work(void *Unused) {
  __transaction_atomic {
    // DO: tx replay last-write Total
    // CHECK: Transaction 2.0.0 writes `Total` here, and commits
    // CHECK-NEXT: Total: 1 -> 20
    // CHECK: work{{.*}}back.c:[[@LINE+1]]
    Total = 20;
  }
  return Unused;
}

static int Tries;
__attribute__((transaction_pure)) static int isFirstTry(void) {
  return !Tries++;
}

int main(void) {
  signal(SIGUSR1, onSignal);
  raise(SIGUSR1);
  passed();
  __transaction_atomic {
    Total = 1;
    Both.Left = 2;
    // DO: tx replay last-write Both
    // CHECK: Transaction 1.0.0 writes `Both` here, and commits
    // CHECK-NEXT: Both.Left: 0 -> 2
    // CHECK-NEXT: Both.Right: 0 -> 3
    // CHECK: back.c:[[@LINE+1]]
    Both.Right = 3;
  }
  pthread_t Worker;
  pthread_create(&Worker, NULL, work, NULL);
  pthread_join(Worker, NULL);
  writeTwice();
  // Only the attempt that aborts writes Total.
  __transaction_relaxed {
    if (isFirstTry()) {
      Total = 999;
      setPlain();
    }
    ++Other;
  }
  __transaction_relaxed { setPlain(); }
  Plain = 9;
  __transaction_atomic {
    struct Pair *New = calloc(1, sizeof(*New));
    New->Right = 8;
    Made = New;
  }
  __transaction_atomic { ++Other; }
  __transaction_atomic {
    Never = 1;
    __transaction_cancel;
  }
  arrived();
  __transaction_atomic { Never = 2; }
  return 0;
}

void setPlain(void) { Plain = 7; }

// DO: tx replay last-write Total
// CHECK: no transaction committed a write to `Total`
// DO: tx replay back
// CHECK: no transaction began before this point

// The catchpoint and the breakpoints work again.
// DO: continue
// CHECK: Catchpoint 1{{.*}}1.0.0
// DO: tx catch delete
// DO: continue
// GDB: Breakpoint 1, arrived
