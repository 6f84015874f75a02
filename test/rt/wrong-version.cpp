// Code compiled for another version of the ABI stops the program at start-up.
// RUN: %clangxx -std=c++20 -I%S/../../rt/include %s -o %t \
// RUN:   -L%libdir -Wl,-rpath,%libdir -ltmdb_rt
// RUN: sh -c '%t; echo "status $?"' 2>&1 | FileCheck %s

// CHECK: tmdb: error: {{.*}}wrong-version.cpp.tmp was compiled for version 0
// CHECK-SAME: but this runtime has version {{[0-9]+}}; recompile it
// CHECK-NEXT: status 2

#include "tmdb/abi/EntryPoints.h"

int main() {
  static tmdb::abi::Module Old;
  __tmdb_register_module(&Old);
}
