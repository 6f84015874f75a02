// Where libtm_db looks for an RDM, and what it says of files that are none.
//
// RUN: rm -rf %t && mkdir -p %t/lib/rdm %t/other %t/work && cd %t
// RUN: cp %libdir/libtm_db.so lib && %build_small_rdm -o small_stm.so
// RUN: %clang %small_stm %s -rdynamic -Llib -ltm_db -o program
// DEFINE: %{run} = env LD_LIBRARY_PATH=lib
//
// Neither in the current folder nor in the program's.
// RUN: cp small_stm.so work
// RUN: %{run} TM_DB_RDM_PATH=:: ./program | FileCheck %s --check-prefix=MISSING
// MISSING: needs the debugging module small_stm.so, which is neither in
// MISSING-SAME: /lib/rdm nor in TM_DB_RDM_PATH
//
// RUN: %{run} TM_DB_RDM_PATH=%t/other:%t ./program | FileCheck %s
// RUN: mv small_stm.so lib/rdm && %{run} ./program | FileCheck %s
// CHECK: small STM: a sequence lock and a redo log
//
// The caller's folders come first.
// RUN: echo text > other/small_stm.so
// RUN: %{run} TM_DB_RDM_PATH=%t/other ./program \
// RUN:   | FileCheck %s --check-prefix=TEXT
// TEXT: cannot load a debugging module: {{.*}}other/small_stm.so
//
// RUN: %clang -shared -xc /dev/null -o other/small_stm.so
// RUN: %{run} TM_DB_RDM_PATH=%t/other ./program \
// RUN:   | FileCheck %s --check-prefix=EMPTY
// EMPTY: other/small_stm.so does not define tm_db_rdm

#define _GNU_SOURCE
#include "Inputs/Self.h"

#include <stdio.h>

int main(void) {
  // The library was loaded by a relative path, which this makes useless.
  if (chdir("work") != 0)
    return 1;
  tm_db_agent *Agent;
  char Text[100];
  if (tm_db_open(&OwnProcess, &Agent) ||
      tm_db_describe(Agent, Text, sizeof(Text)))
    puts(tm_db_error());
  else
    puts(Text);
  tm_db_close(Agent);
  return 0;
}
