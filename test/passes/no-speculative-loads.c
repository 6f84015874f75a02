// Data may be published by the flag, so its load must stay behind the test.
// RUN: %tmdb_cc -O3 -S -emit-llvm %s -o - | FileCheck %s
int Ready, Data;

// The original shows that the optimizer wants to hoist it.
// CHECK-LABEL: define {{.*}} @take(
// CHECK: load i32, ptr @Data
// CHECK-NEXT: select
// CHECK-LABEL: define {{.*}} @_ZGTt4take(
// CHECK: call i64 @__tmdb_read({{.*}}@Ready
// CHECK: icmp eq
// CHECK-NEXT: br i1
// CHECK: load atomic i32, ptr @Data
__attribute__((transaction_safe)) int take(void) { return Ready ? Data : 0; }
