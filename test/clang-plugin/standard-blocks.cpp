// The flags of the blocks of N4514 and TS2, and of `noexcept`.
// RUN: %emit -std=c++11 %s | FileCheck %s
// RUN: %emit -std=c++23 %s | FileCheck %s

int Shared;

// CHECK-LABEL: define {{.*}}keywords
// CHECK: block_begin({{.*}}, i32 noundef 1,
// CHECK: block_begin({{.*}}, i32 noundef 0,
// CHECK: block_begin({{.*}}, i32 noundef 8,
// CHECK: block_begin({{.*}}, i32 noundef 0,
// CHECK: block_begin({{.*}}, i32 noundef 6,
// CHECK: block_begin({{.*}}, i32 noundef 1,
// CHECK: block_begin({{.*}}, i32 noundef 1,
// CHECK: block_begin({{.*}}, i32 noundef 20,
int keywords(int Which) {
  synchronized {}
  if (Which)
    atomic_commit { ++Shared; }
  else
    atomic_noexcept { if (Shared) { --Shared; } }
  switch (Which) {
  case 1:
    atomic do { ++Shared; }
  }
  atomic_commit [[outer]] { synchronized { ++Shared; } }
  int synchronized{0};
  synchronized { Shared = synchronized; }
  // No path leads past it, so nothing warns of a missing return.
  atomic_cancel { return Shared; }
}

struct Whole {
  Whole();
  int get() const;
  int Field;
};
// CHECK-LABEL: define {{.*}} @_ZN5WholeC2Ev(
// CHECK: function_block(i32 noundef 0,
Whole::Whole() atomic_commit : Field(Shared) {}
// CHECK-LABEL: define {{.*}} @_ZNK5Whole3getEv(
// CHECK: block_begin({{.*}}, i32 noundef 0,
int Whole::get() const atomic_commit { return Field; }

// CHECK-LABEL: define {{.*}}constants
// CHECK: block_begin({{.*}}, i32 noundef 8,
// CHECK: block_begin({{.*}}, i32 noundef 1,
// CHECK: block_begin({{.*}}, i32 noundef 14,
// CHECK: block_begin({{.*}}, i32 noundef 8,
// CHECK: block_begin({{.*}}, i32 noundef 9,
int constants() {
  __transaction_atomic noexcept { ++Shared; }
  __transaction_relaxed noexcept(sizeof(int) == 1) { ++Shared; }
  __transaction_atomic [[, __gnu__::__outer__, ]] noexcept(true) { ++Shared; }
  return Shared ? __transaction_atomic noexcept(Shared)
                : __transaction_relaxed noexcept(true)(Shared);
}

template <bool Condition> int dependent() {
  __transaction_atomic noexcept(Condition) { __transaction_cancel; }
  return __transaction_atomic noexcept(!Condition)(Shared);
}
// CHECK-LABEL: define {{.*}}dependentILb1
// CHECK: block_begin({{.*}}, i32 noundef 12,
// CHECK: block_begin({{.*}}, i32 noundef 0,
template int dependent<true>();
// CHECK-LABEL: define {{.*}}dependentILb0
// CHECK: block_begin({{.*}}, i32 noundef 4,
// CHECK: block_begin({{.*}}, i32 noundef 8,
template int dependent<false>();
