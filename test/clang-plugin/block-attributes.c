// [[tmdb::atomic]] and [[tmdb::relaxed]].
// RUN: %emit -std=c23 %s | FileCheck %s
// RUN: %emit -std=c99 -Wno-c23-extensions %s | FileCheck %s
// RUN: %emit -x c++ -std=c++11 -fno-exceptions %s | FileCheck %s
// RUN: %emit -x c++ -std=c++23 -fno-exceptions %s | FileCheck %s

int Shared;
int pair(int, int);

// CHECK: [[NAME:@.*]] = {{.*}} c"pay \22day\22\00"
// CHECK-LABEL: define {{.*}}blocks
void blocks(void) {
  // CHECK: @__tmdb_block_begin({{.*}}, i32 noundef 0, ptr noundef null)
  // CHECK: @__tmdb_block_end
  [[tmdb::atomic]] { ++Shared; }

  // CHECK: @__tmdb_block_begin({{.*}}, i32 noundef 1, ptr noundef null)
  // CHECK: @__tmdb_block_begin({{.*}}, i32 noundef 4, ptr noundef [[NAME]])
  // CHECK: @__tmdb_block_cancel
  [[tmdb::relaxed]] {
    [[tmdb::atomic("pay " "\"day\"")]] { __transaction_cancel; }
  }

  // Its neighbours stay.
  // CHECK: @__tmdb_block_begin
  // CHECK: call {{.*}}pair{{.*}} [[NOMERGE:#[0-9]+]]
  // CHECK: @__tmdb_block_begin
  // CHECK: call {{.*}}pair{{.*}} [[NOMERGE]]
  // CHECK: @__tmdb_block_begin
  // CHECK: call {{.*}}pair{{.*}} [[NOMERGE]]
  [[clang::nomerge, tmdb::atomic]] { pair(0, 1); }
  [[tmdb::atomic, clang::nomerge]] { pair(0, 1); }
  [[tmdb::atomic]] [[clang::nomerge]] { pair(0, 1); }
}

// CHECK-LABEL: define {{.*}}ordinaryName
// CHECK-NOT: call {{.*}}@__tmdb
// CHECK: ret i32
int ordinaryName(int tmdb, int *Array) { return pair(Array[tmdb], tmdb); }

// CHECK: attributes [[NOMERGE]] = { nomerge }
