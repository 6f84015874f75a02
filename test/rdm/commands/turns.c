// A debugger that comes while threads take turns ends the turns.
//
// RUN: %tmdb_cc -g %s -o %t
// MayRunSolo and TakesTurns make 0x30000.
// DEFINE: %{conditions} = "*(unsigned *)&'tmdb::Conditions'"
// RUN: env TMDB_OPTIONS=stats=1 gdb -q -nx -batch -ex 'break done' -ex run \
// RUN:   -ex 'set '%{conditions}' = 0x30000' \
// RUN:   -x %libdir/../share/tmdb/tmdb_gdb.py -ex continue %t 2>&1 | FileCheck %s
// CHECK: commits.speculative: 1{{$}}
// CHECK-NEXT: commits.serial.solo: 1{{$}}

static int Counter;

static void done(void) {}

int main(void) {
  __transaction_atomic { ++Counter; }
  done();
  __transaction_atomic { ++Counter; }
  return 0;
}
