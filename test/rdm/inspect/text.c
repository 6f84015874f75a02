// Text from the target cannot drive a terminal, or break the JSON.
//
// RUN: %tmdb_cc -g %s -o %t
// RUN: %t 'tmdb inspect $PPID' | FileCheck %s
// CHECK: Active "pay\x1b[2J\x0a\xff é" in main at odd\x09name.c:2{{$}}
// CHECK: größe 1
//
// RUN: %t 'tmdb inspect $PPID --json' | python3 -m json.tool \
// RUN:   | FileCheck %s --check-prefix=JSON
// JSON: "name": "pay\u001b[2J\n\ufffd \u00e9",
// JSON: "file": "{{.*}}odd\tname.c",
// JSON: "name": "gr\u00f6\u00dfe",

#include "Inputs/Inspected.h"

long größe;

#line 1 "odd\tname.c"
int main(int Count, char **Arguments) {
  [[tmdb::atomic("pay\033[2J\n\xff é")]] {
    größe = 1;
    runCommand(Arguments[Count - 1]);
  }
  return 0;
}
