// The commands work whatever else the debugger has been told.
// RUN: %tmdb_cc -g %s -o %t

// RUN: %gdb -ex 'b stopHere' -ex run -ex 'set language rust' -ex 'tx list' \
// RUN:   -ex 'set language fortran' -ex 'tx list' %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=LANGUAGE
// LANGUAGE-COUNT-2: Active{{.*}}hosts.c:

// RUN: rm -f %t.dump && %lldb -o 'b stopHere' -o run \
// RUN:   -o 'process save-core --plugin-name=minidump --style=full %t.dump' %t
// RUN: not %lldb -c %t.dump -o 'tx list' -o 'tx step' %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=DUMP
// RUN: rm %t.dump
// DUMP: Active{{.*}}hosts.c:
// DUMP: tx: {{.*}}core file

// RUN: env PYTHONDONTWRITEBYTECODE=1 lldb-22 --no-lldbinit --batch \
// RUN:   -o 'script lldb.debugger.AddDestroyCallback(lambda _: open("%t.left", "w"))' \
// RUN:   -o 'command script import %libdir/../share/tmdb/tmdb_lldb.py' %t
// RUN: rm %t.left

#include "Harness.h"

long Counter;

PURE static void stopHere(void) { __asm__ volatile(""); }

int main(void) {
  __transaction_atomic {
    ++Counter;
    stopHere();
  }
}
