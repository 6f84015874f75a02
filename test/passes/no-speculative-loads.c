// Data may be published by a flag, so its load must stay behind the test. In
// each case the original shows that the optimizer wants to hoist it.
// RUN: %tmdb_cc -O3 -S -emit-llvm %s -o - | FileCheck %s --implicit-check-not=anchor
// RUN: %tmdb_cc -O3 -flto=thin -S -emit-llvm %s -o - | FileCheck %s --implicit-check-not=anchor
int Ready, Data;

// CHECK-LABEL: define {{.*}} @take(
// CHECK: load i32, ptr @Data
// CHECK-NEXT: select
// CHECK-LABEL: define {{.*}} @count(
// CHECK: load i64, ptr @Total
// CHECK: load i32
// CHECK-LABEL: define {{.*}} @_ZGTt4take(
// CHECK: call i64 @__tmdb_read({{.*}}@Ready
// CHECK: icmp eq
// CHECK-NEXT: br i1
// CHECK: load atomic i32, ptr @Data
__attribute__((transaction_safe)) int take(void) { return Ready ? Data : 0; }

long Total;

// CHECK-LABEL: define {{.*}} @_ZGTt5count(
// CHECK-NOT: @Total
// CHECK: call i64 @__tmdb_read({{.*}}i64 4
// CHECK: icmp eq
// CHECK-NEXT: br i1
// CHECK: load i64, ptr @Total
__attribute__((transaction_safe)) long count(const int *Flags, int Size) {
  long Last = 0;
#pragma clang loop unroll(disable) vectorize(disable)
  for (int I = 0; I < Size; ++I)
    if (Flags[I])
      Last = ++Total;
  return Last;
}

__attribute__((optnone, noinline)) static void countIf(int Flag) {
  if (Flag)
    ++Total;
}

// CHECK-LABEL: define {{.*}} @_ZGTt12countInlined(
// CHECK-NOT: @Total
// CHECK: call void @__tmdb_copy(
// CHECK-NOT: @Total
// CHECK: load i32
// CHECK-NEXT: icmp eq
// CHECK-NEXT: br i1
// CHECK: load i64, ptr @Total
__attribute__((transaction_safe)) void countInlined(const int *Flags) {
#pragma clang loop unroll(disable) vectorize(disable)
  for (int I = 0; I < 64; ++I)
    [[clang::always_inline]] countIf(Flags[I]);
}
