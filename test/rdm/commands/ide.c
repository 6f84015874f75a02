// An IDE gets valid replies, one stop for each step, and the thread's values.
// RUN: %tmdb_cc -O0 -g %s -o %t
// DEFINE: %{ide} = python3 %S/Inputs/ide.py
// DEFINE: %{check} = FileCheck %s --implicit-check-not=stop: --implicit-check-not=tmdb:
// RUN: %{ide} gdb %s %t | %{check} --check-prefixes=CHECK,EAGER,GDB
// RUN: env TMDB_OPTIONS=acquire=lazy %{ide} gdb %s %t '-gdb-set mi-async on' \
// RUN:   | %{check} --check-prefixes=CHECK,LAZY,GDB
// RUN: %{ide} lldb %s %t | %{check} --check-prefixes=CHECK,EAGER,LLDB
// RUN: env TMDB_OPTIONS=acquire=lazy %{ide} lldb %s %t \
// RUN:   | %{check} --check-prefixes=CHECK,LAZY,LLDB
long Cash = 100, *Purse;

static void pay(long Amount) {
  Cash -= Amount;
}

static void whole(void) {
  __transaction_atomic { Cash++; }
}

int main(void) {
  long Local = 1; // @START
  __transaction_atomic {
    Local = 20;
    pay(10);
    Purse = &Cash;
    __transaction_atomic {
      if (Cash)
        __transaction_cancel;
    }
  }
  whole();
  __transaction_atomic {
    Cash = 7; // @LATER
  }
  __transaction_atomic {
    Cash = 8;
  }
  return 0;
}

// IDE: break START
// IDE: run
// CHECK: stop: breakpoint{{(-hit1)?}} in main:22
// IDE: hover Cash
// CHECK: Cash = 100{{$}}
// IDE: next
// CHECK: stop: step in main:23
// IDE: next
// CHECK: stop: step in main.block:24
// IDE: next
// CHECK: stop: step in main.block:25
// IDE: step
// CHECK: stop: step in {{.*}}pay{{.*}}:14
// IDE: tx abort
// IDE: next
// CHECK: stop: step in main.block:24
// IDE: locals
// CHECK: Local = 1{{$}}
// IDE: next
// CHECK: stop: step in main.block:25
// IDE: step
// CHECK: stop: step in {{.*}}pay{{.*}}:14
// IDE: finish
// CHECK: stop: step in main.block:26
// IDE: hover Cash
// EAGER: Cash = 90 [logical: 100]{{$}}
// LAZY: Cash = 90 [logical: 100, physical: 100]{{$}}
// IDE: next
// CHECK: stop: step in main.block:27
// IDE: hover Purse
// EAGER: Purse = 0x{{0*[1-9a-f][0-9a-f]+( <Cash>)?}} [logical: 0x0
// LAZY: Purse = {{(0x0+ in memory; this thread sees )?0x0*[1-9a-f]}}
// IDE: next
// CHECK: stop: step in main.block{{.*}}:28
// IDE: next
// CHECK: stop: step in main.block{{.*}}:29
// IDE: next
// CHECK: stop: step in main.block:31
// IDE: next
// CHECK: stop: step in main:32
// IDE: locals
// CHECK: Local = 20{{$}}
// IDE: hover Cash
// CHECK: Cash = 90{{$}}
// IDE: next
// CHECK: stop: step in main:33

// A breakpoint that a step reaches is reported as one.
// IDE: break LATER
// IDE: next
// CHECK: stop: breakpoint{{(-hit2)?}} in main.block:34
// GDB-IDE: tx finish
// GDB-IDE: wait
// GDB: stop: step in main:36
// IDE: tx watch Cash
// IDE: continue
// LLDB: stop: {{.*}} in main.block:35
// LLDB-IDE: continue
// CHECK: stop: {{.*}} in main.block:38
// IDE: next
// CHECK: stop: step in main:39
// IDE: continue
// CHECK: stop: exited

// CHECK: Transaction 1.0.0 was rolled back (requested).
// GDB: Transaction 1.2.0 committed.
// LLDB: Cash: 91 -> 7
// CHECK: Cash: 7 -> 8
