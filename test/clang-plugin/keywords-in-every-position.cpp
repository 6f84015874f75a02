// The contextual keywords work wherever a name would make no sense.
// RUN: %emit -std=c++20 -fopenmp -Wno-unknown-attributes %s > %t.ll
// RUN: FileCheck %s < %t.ll
// RUN: %annotations < %t.ll | llvm-cxxfilt \
// RUN:   | FileCheck %s --check-prefix=NAMES --implicit-check-not=tmdb

int Shared;
enum Kind { First, Second };

// No declaration has these names, so the empty braces make no temporaries.
// CHECK-LABEL: define {{.*}}@_Z5emptyPi(
// CHECK-COUNT-6: @__tmdb_block_begin(ptr noundef %
// CHECK-NOT: @__tmdb_block_begin
// CHECK: ret void
void empty(int *Pointer) {
  atomic_commit {};
  atomic_commit {} *Pointer = 1;
  if (*Pointer)
    atomic_commit {};
  atomic_commit { {} } ++Shared;
  atomic_commit { atomic_commit {} }
}

// CHECK-LABEL: define {{.*}}@_Z11besideNamesi(
// CHECK-COUNT-10: @__tmdb_block_begin(ptr noundef %
// CHECK-NOT: @__tmdb_block_begin
// CHECK: ret void
void besideNames(int Which) {
  struct synchronized {};
  switch (Which) {
  case static_cast<enum Kind>(0):
    synchronized { ++Shared; }
    break;
  case First ? 1 : 2:
    synchronized { { ++Shared; } }
    break;
  default:
    [[likely]] synchronized { if (Which) { ++Shared; } }
  }
  struct Local : synchronized {};
  do synchronized { [] {}(); } while (Shared);
  [[maybe_unused]] Label:
  synchronized { [[likely]] { ++Shared; } }
#pragma omp critical(Name)
  synchronized { ++Shared; }
#pragma unused(Which)
  synchronized { ++Shared; }
  try {} catch (int) {}
  synchronized {}
  synchronized noexcept { ++Shared; }
  if constexpr (true)
    synchronized { ++Shared; }
}

// CHECK-LABEL: define {{.*}}@_Z8noThrowsv(
// CHECK-NOT: define
// CHECK: @__tmdb_block_begin(ptr noundef %
void noThrows() noexcept(true) synchronized {};
// CHECK-LABEL: define {{.*}}@_Z8trailingv(
// CHECK-NOT: define
// CHECK: @__tmdb_block_begin(ptr noundef %
auto trailing() -> decltype(1) synchronized { return Shared; }

// The first qualifier could be a later member, so the rest of the class is read
// ahead. Each transaction in it must still suit the scope where it stands.
// NAMES-DAG: Ahead::moved() && tmdb.safe
// NAMES-DAG: Ahead::operator int*() tmdb.safe
// NAMES-DAG: Ahead::operator delete[](void*) tmdb.safe
struct Ahead {
  void moved() && transaction_safe {}
  void run() { atomic_commit {}; }
  int Member = __transaction_atomic(Shared);
  static inline int Static = __transaction_atomic(Shared);
  int get(int = __transaction_atomic(Shared)) {
    int(Copy)(int(__transaction_atomic(Member)));
    return Copy;
  }
  operator int *() transaction_safe { return nullptr; }
  static void operator delete[](void *) transaction_safe {}
};

// CHECK-LABEL: define {{.*}}@_ZN5Ahead3runEv(
// CHECK-NOT: define
// CHECK: @__tmdb_block_begin(ptr noundef %
// CHECK-LABEL: define {{.*}}@_ZN5Ahead3getEi(
// CHECK-NOT: define
// CHECK: @__tmdb_block_begin(ptr noundef %
// NAMES-DAG: useAll{{.*}} tmdb.safe
void useAll() {
  Ahead().moved(), Ahead().run(), Ahead().get();
  Ahead::operator delete[](static_cast<int *>(Ahead()));
  []<class T>(T) transaction_safe {}(1);
}

// CHECK-LABEL: define {{.*}}@_Z8pointers
// CHECK-COUNT-2: call ptr @__tmdb_safe_callee
// CHECK: ret void
void pointers(int transaction_safe, int *(*A)(int) transaction_safe,
              decltype(1) (*B)(int) transaction_safe) {
  A(transaction_safe), B(1);
}
