// Transactions in the places where C++ is not parsed straight through.
// RUN: %emit -std=c++11 %s | FileCheck %s
// RUN: %emit -std=c++17 %s | FileCheck %s
// RUN: %emit -std=c++23 %s | FileCheck %s
// Coverage watches tokens too, and must still find the comment in `throws`.
// RUN: %emit -fprofile-instr-generate -fcoverage-mapping %s \
// RUN:   -Xclang -dump-coverage-mapping | FileCheck %s --check-prefix=COVERAGE

int Shared;
void mayThrow();
struct Number {
  explicit Number(int) noexcept;
};

// CHECK-LABEL: define internal {{.*}} @"_ZNK3$_0clEv"(
// CHECK: @__tmdb_block_begin
// CHECK: load i32, ptr @Shared
// CHECK: @__tmdb_block_end
int Global = __transaction_atomic(Shared);

// CHECK-LABEL: define {{.*}} @_Z6throwsv(
// CHECK:      invoke {{.*}} @__tmdb_block_begin
// CHECK-NEXT: unwind label %[[OUTSIDE:[a-z0-9]+]]
// CHECK:      invoke void @_Z8mayThrowv
// CHECK-NEXT: unwind label %[[INSIDE:[a-z0-9]+]]
// CHECK:      call void @__tmdb_block_end
// CHECK:      [[OUTSIDE]]:
// CHECK-NOT:  @__tmdb_block_end
// CHECK:      [[INSIDE]]:
// CHECK:      call void @__tmdb_block_end
// CHECK-NEXT: br label %catch
void throws() {
  try {
    __transaction_atomic {
      // COVERAGE: Skipped,File 0, [[@LINE]]:
      mayThrow();
    }
  } catch (...) {
  }
}

// The parser reads each of these twice, to tell declarations from expressions.
// CHECK-LABEL: define {{.*}} @_Z9tentativev(
// CHECK-COUNT-4: call {{.*}} @__tmdb_block_begin
// CHECK-NOT: @__tmdb_block_begin
// CHECK: ret void
void tentative() {
  Number A(int(__transaction_atomic(Shared)));
  Number(__transaction_atomic(Shared));
  int(B) = __transaction_atomic(Shared), C = __transaction_atomic(B);
  (void)C;
}

// CHECK-LABEL: define {{.*}} @_Z12functionBodyv(
// CHECK: @__tmdb_block_begin
// CHECK: @__tmdb_block_end
// CHECK-NEXT: ret i32
int functionBody() __transaction_atomic { return Shared; }

// CHECK-LABEL: define {{.*}} @_Z11functionTryv(
// CHECK: call void @__tmdb_function_block(i32 noundef 1, ptr noundef null)
// CHECK: @__cxa_begin_catch
// CHECK: @__tmdb_block_begin
void functionTry() __transaction_relaxed try {
  mayThrow();
} catch (int) {
} catch (...) {
  __transaction_atomic { ++Shared; }
}

struct Special : Number {
  Special();
  Special(int);
  Special(char);
  Special(long);
  ~Special();
  int A, B;
};

// CHECK-LABEL: define {{.*}} @_ZN7SpecialC2Ev(
// CHECK: @_ZN6NumberC2Ei
// CHECK: @__tmdb_function_block(i32 noundef 0,
Special::Special() __transaction_atomic
    : decltype(Number(0)){1}, A(2), B{3} {}

// CHECK-LABEL: define {{.*}} @_ZN7SpecialC2Ei(
// CHECK: @__tmdb_function_block(i32 noundef 4,
// CHECK: @__tmdb_block_cancel
Special::Special(int) __transaction_atomic : Number(0) { __transaction_cancel; }

// CHECK-LABEL: define {{.*}} @_ZN7SpecialC2Ec(
// CHECK-NOT: @__tmdb_function_block
// CHECK: @__tmdb_block_begin
Special::Special(char) : Number(0) {
  __transaction_atomic { ++Shared; }
}

// CHECK-LABEL: define {{.*}} @_ZN7SpecialD2Ev(
// CHECK-NOT: @__tmdb_block_{{begin|completes}}
// CHECK: @__tmdb_function_block(i32 noundef 4,
// CHECK-NOT: @__tmdb_block_begin
// CHECK: @__tmdb_block_cancel
Special::~Special() __transaction_atomic {
  if (Shared)
    __transaction_cancel;
}

struct Late {
  int body() const { return __transaction_atomic(Member); }
  auto trailing() -> int { return __transaction_atomic(Member); }
  void statement() {
    [[tmdb::atomic]] { ++Member; }
  }
  void defaulted(int = __transaction_atomic(Shared));
  int Member = __transaction_atomic(Shared);
  int Second{__transaction_atomic(Member)};
#if __cplusplus >= 201703L
  static inline int Static = __transaction_atomic(Shared);
#endif
};

template <class T> T generic(T &Value) {
  __transaction_atomic {
    if (Value)
      __transaction_cancel;
    Value = T(1);
  }
  return __transaction_atomic(Value);
}

template <class T> struct Holder {
  Holder() __transaction_atomic {}
};

void instantiate(Late &L, long &Value) {
  L.body();
  L.defaulted();
  L.trailing();
  L.statement();
  generic(Value);
  Holder<int> H;
  [&] { __transaction_relaxed { ++Value; } }();
}

// CHECK-LABEL: define {{.*}} @_ZNK4Late4bodyEv(
// CHECK-NOT: define
// CHECK: @__tmdb_block_begin
// CHECK-LABEL: define {{.*}} @_ZN4Late8trailingEv(
// CHECK-LABEL: define {{.*}} @_ZN4Late9statementEv(
// CHECK-NOT: define
// CHECK: @__tmdb_block_begin
// CHECK-LABEL: define {{.*}} @_Z7genericIlET_RS0_(
// CHECK: @__tmdb_block_begin({{.*}}, i32 noundef 4,
// CHECK: @__tmdb_block_cancel
// CHECK: @__tmdb_block_begin({{.*}}, i32 noundef 0,
// CHECK: load i64
// CHECK: @__tmdb_block_end
// CHECK-LABEL: define {{.*}} @_ZN6HolderIiEC2Ev(
// CHECK-NOT: define
// CHECK: @__tmdb_function_block
// CHECK-LABEL: define {{.*}} @"_ZZ11instantiateR4LateRlENK3$_0clEv"(
// CHECK: @__tmdb_block_begin({{.*}}, i32 noundef 1,
// CHECK-LABEL: define {{.*}} @_ZZN4Late8trailingEvENKUlvE_clEv(
// CHECK: @__tmdb_block_begin
