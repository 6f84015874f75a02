// The passes get the user's lines and columns, with or without -g, and the
// debugger sees no variable of ours.
// RUN: %emit %s | FileCheck %s
// RUN: %emit -g %s | FileCheck %s --implicit-check-not='name: "__tmdb_guard'

void block(void) {
  // CHECK: call {{.*}} @__tmdb_block_begin({{.*}} !dbg [[BEGIN:![0-9]+]]
  // CHECK: call {{.*}} @__tmdb_block_end({{.*}} !dbg [[END:![0-9]+]]
  // CHECK: [[BEGIN]] = !DILocation(line: [[@LINE+1]], column: 3,
  __transaction_atomic {
    // CHECK: [[END]] = !DILocation(line: [[@LINE+1]], column: 3,
  }
}
