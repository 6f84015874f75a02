// A strip's barrier has the line of the load, and the loop over it is vectorized.
// RUN: %tmdb_cc -O2 -S -emit-llvm -fno-discard-value-names %s -o - | FileCheck %s
// RUN: %tmdb_cc -Os -S -emit-llvm %s -o - | not grep __tmdb_copy

__attribute__((transaction_safe)) long sum(const long *Cells, long Count) {
  long Sum = 0;
  for (long I = 0; I < Count; ++I)
    // CHECK: @[[SITE:tmdb.site[.0-9]*]] = {{.*}} i32 [[#@LINE+1]], i16 12, i16 2 }
    Sum += Cells[I];
  return Sum;
}

// CHECK-LABEL: define {{.*}} @_ZGTt3sum(
// CHECK:       icmp {{.*}} i64 %Count, 1{{[56]$}}
// CHECK:       call i64 @__tmdb_read(
// CHECK:       call ptr @llvm.stacksave
// CHECK:       %tmdb.buffer = alloca i8, i64 %
// CHECK:       call void @__tmdb_copy(ptr {{.*}}%tmdb.buffer, {{.*}} @[[SITE]])
// CHECK-NOT:   call {{.*}} @__tmdb
// CHECK:       load <2 x i64>
// CHECK-NOT:   call {{.*}} @__tmdb
// CHECK:       {{^}}}
