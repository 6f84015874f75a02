// Attributes on members, templates and lambdas.
// RUN: %emit -std=c++20 %s > %t.ll
// RUN: %annotations < %t.ll | llvm-cxxfilt | FileCheck %s --check-prefix=NAMES
// RUN: FileCheck %s < %t.ll

#define SAFE __attribute__((transaction_safe))
#define PURE __attribute__((transaction_pure))

// NAMES-DAG: Base::Base() tmdb.safe
// NAMES-DAG: Base::~Base() tmdb.safe
// NAMES-DAG: Base::get() const tmdb.pure
// NAMES-DAG: Derived::run() tmdb.safe
struct Base {
  SAFE Base() {}
  ~Base() SAFE;
  int get() const PURE { return 0; }
  [[transaction_safe]] virtual void run();
};
struct Derived : Base {
  void run() override {}
};

// NAMES-DAG: void function<int>(int) tmdb.pure
// NAMES-DAG: Box<int>::method() tmdb.safe
// NAMES-DAG: Box<int>::onType() const tmdb.pure
template <class T> PURE void function(T) {}
template <class T> struct Box {
  void method() SAFE;
  auto onType() const [[transaction_pure]] -> T { return {}; }
  SAFE T (*Field)();
  typedef T (*Pointer)() PURE;
  T call(Pointer Other) { return Field() + Other(); }
};
template <class T> void Box<T>::method() {}

// NAMES-DAG: useAll(Box<int>&)::$_0::operator()() const" tmdb.pure
// NAMES-DAG: useAll(Box<int>&)::$_2::operator()() const" tmdb.safe
// NAMES-DAG: useAll(Box<int>&)::$_1::__invoke()" tmdb.used_as_safe
void useAll(Box<int> &B) {
  Derived D;
  D.get();
  function(1);
  B.method();
  B.onType();
  B.call(nullptr);
  []() PURE {}();
  B.Field = [] { return 1; };
  []() [[gnu::transaction_safe]] {}();
}

// CHECK-LABEL: define {{.*}} @_ZN3BoxIiE4callEPFivE(
// CHECK: @__tmdb_safe_callee
// CHECK: @__tmdb_pure_callee

// The marker does not stand in the way of constant evaluation.
// CHECK-LABEL: define {{.*}} @_Z5applyPFivE(
// CHECK-NOT: br
// CHECK: @__tmdb_safe_callee
using SafePointer SAFE = int (*)();
constexpr int one() { return 1; }
constexpr int apply(SafePointer Pointer) { return Pointer(); }
template <class T> constexpr T applyGeneric(SafePointer P) { return P(); }
static_assert(apply(one) == 1 && applyGeneric<int>(one) == 1);
int atRunTime(SafePointer Pointer) { return apply(Pointer); }
