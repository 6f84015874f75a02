// TMDB_OPTIONS, and the statistics.
// RUN: %tmdb_cc %s -o %t

// RUN: %t 2>&1 | count 0
// RUN: env TMDB_OPTIONS=stats=1:stats=false %t 2>&1 | count 0

// RUN: env TMDB_OPTIONS=stats=1 %t 2>&1 | FileCheck %s --match-full-lines -DSPECULATIVE=1 -DSOLO=3 -DIRREVOCABLE=0
// RUN: env "TMDB_OPTIONS=:stats=on, solo=0 " %t 2>&1 | FileCheck %s --match-full-lines -DSPECULATIVE=3 -DSOLO=0 -DIRREVOCABLE=1
// CHECK: tmdb statistics:
// CHECK-NEXT: commits: 4{{$}}
// CHECK-NEXT: commits.speculative: [[SPECULATIVE]]
// CHECK-NEXT: commits.serial.solo: [[SOLO]]
// CHECK-NEXT: commits.serial.irrevocable: [[IRREVOCABLE]]
// CHECK-NEXT: commits.serial.progress: 0{{$}}
// CHECK-NEXT: commits.serial.exclusive: 0{{$}}
// CHECK-NEXT: aborts: [[IRREVOCABLE]]
// CHECK-NEXT: aborts.reads_invalid: 0{{$}}
// CHECK-NEXT: aborts.writes_invalid: 0{{$}}
// CHECK-NEXT: aborts.timeout: 0{{$}}
// CHECK-NEXT: aborts.by_other: 0{{$}}
// CHECK-NEXT: aborts.out_of_memory: 0{{$}}
// CHECK-NEXT: aborts.irrevocable: [[IRREVOCABLE]]
// CHECK-NEXT: aborts.exclusive: 0{{$}}
// CHECK-NEXT: aborts.retry: 0{{$}}
// CHECK-NEXT: aborts.requested: 0{{$}}
// CHECK-NEXT: aborts.emulated_htm.conflict: 0{{$}}
// CHECK-NEXT: aborts.emulated_htm.capacity: 0{{$}}
// CHECK-NEXT: cancels: 1{{$}}
// CHECK-NEXT: emulated_htm.commits: 0{{$}}

// RUN: env TMDB_OPTIONS=help=1:serial_after=7 %t 2>&1 | FileCheck %s --check-prefix=HELP
// HELP: solo=1 (default 1)
// HELP-NEXT: Run blocks alone
// HELP: serial_after=7 (default 20)

// DEFINE: %{rejects} = sh -c 'for bad; do TMDB_OPTIONS=$bad %t; echo "status $?"; done 2>&1' sh
// RUN: %{rejects} stat=1 solo=1:serialafter=2 =1 solo=ture solo=2 solo serial_after=-1 serial_after=4294967296 %%s%%n=1 STATS=1 zzz=1 'solo=0;stats=1' stats=maybe | FileCheck %s --check-prefix=BAD
// BAD: tmdb: error: TMDB_OPTIONS: unknown option 'stat'; did you mean 'stats'?
// BAD-NEXT: status 2
// BAD: unknown option 'serialafter'; did you mean 'serial_after'?
// BAD: unknown option ''
// BAD: invalid value 'ture' for 'solo', which is 0 or 1; did you mean 'true'?
// BAD-NEXT: status 2
// BAD: invalid value '2' for 'solo'
// BAD: 'solo' needs a value, as in 'solo=1'
// BAD: invalid value '-1' for 'serial_after', which is a number from 0 to 4294967295
// BAD: invalid value '4294967296'
// BAD: unknown option '%s%n'
// BAD-NEXT: status 2
// BAD: unknown option 'STATS'; did you mean 'stats'?
// BAD: unknown option 'zzz'; help=1 lists the options
// BAD: cannot read 'solo=0;stats=1'; separate options with colons
// BAD: invalid value 'maybe' for 'stats', which is 0 or 1{{$}}

// RUN: env TMDB_OPTIONS=help=1:acquire=lazy:manager=priority %t 2>&1 | FileCheck %s --check-prefix=VARIANT
// VARIANT: acquire=lazy (default eager)
// VARIANT: writes=back (default through)
// VARIANT: reads=invisible (default sticky)
// VARIANT: privatization=1 (default 1)
// VARIANT: extend=1 (default 1)
// VARIANT: manager=priority (default backoff)
// VARIANT: timeout_us=100 (default 100)

// RUN: %{rejects} acquire=lasy manager=karma reads writes=through:acquire=lazy timeout_us=1ms privatisation=0 | FileCheck %s --check-prefix=BAD-VARIANT
// BAD-VARIANT: invalid value 'lasy' for 'acquire'; did you mean 'lazy'?
// BAD-VARIANT: invalid value 'karma' for 'manager', which is one of: backoff timeout priority
// BAD-VARIANT: 'reads' needs a value, as in 'reads=invisible'
// BAD-VARIANT: 'writes=through' needs 'acquire=eager'
// BAD-VARIANT-NEXT: status 2
// BAD-VARIANT: invalid value '1ms' for 'timeout_us'
// BAD-VARIANT: unknown option 'privatisation'; did you mean 'privatization'?

// RUN: %{rejects} htm=on htm=emulated:acquire=eager writes=through:htm=emulated htm=emulated:reads=visible htm=emulated:manager=priority htm=emulated:solo=1 htm=emulated:htm_read_lines=1048577 | FileCheck %s --check-prefix=BAD-HTM
// BAD-HTM: invalid value 'on' for 'htm', which is one of: off emulated
// BAD-HTM: 'acquire=eager' contradicts 'htm=emulated', whose writes wait
// BAD-HTM-NEXT: status 2
// BAD-HTM: 'writes=through' contradicts 'htm=emulated'
// BAD-HTM: 'reads=visible' contradicts 'htm=emulated'
// BAD-HTM: 'manager=priority' contradicts 'htm=emulated'
// BAD-HTM: 'solo=1' contradicts 'htm=emulated'
// BAD-HTM: invalid value '1048577' for 'htm_read_lines', which is a number from 0 to 1048576

// RUN: %{rejects} turns=always:solo=0 turns=1 | FileCheck %s --check-prefix=BAD-TURNS
// BAD-TURNS: 'turns=always' needs 'solo=1'
// BAD-TURNS: invalid value '1' for 'turns', which is one of: auto always never

// RUN: env "TMDB_OPTIONS=lock_json='a:b, =;\"':symbolizer=\"it's\" lock_graph=g.dot,help=1" %t 2>&1 | FileCheck %s --check-prefix=TEXT
// TEXT: lock_cycles=possible (default possible)
// TEXT: lock_json='a:b, =;"' (default '')
// TEXT: lock_graph='g.dot'
// TEXT: symbolizer='it's'

// RUN: %{rejects} "lock_json='a" 'lock_json="a"b' "lock_json=''" lock_json=a=b | FileCheck %s --check-prefix=BAD-TEXT
// BAD-TEXT: the value of 'lock_json' lacks its closing '
// BAD-TEXT: the value of 'lock_json' goes on after its closing "
// BAD-TEXT: 'lock_json' needs a value, as in 'lock_json=TEXT'
// BAD-TEXT: quote a value that has = or ;

#include "Harness.h"

long Counter;

static void increment(long Unused) {
  __transaction_atomic { ++Counter; }
}

static void maybeCancel(int Cancel) {
  __transaction_atomic {
    ++Counter;
    if (Cancel)
      __transaction_cancel;
  }
}

int main(void) {
  increment(0);
  // Not solo: two live threads have used transactions.
  runThreads(1, increment);
  // Solo again, although the block may cancel.
  maybeCancel(0);
  maybeCancel(1);
  __transaction_relaxed {
    if (Counter)
      sched_yield();
  }
  EXPECT(Counter == 3);
}
