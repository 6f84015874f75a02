// The transaction_safe qualifiers, attributes on classes, and aliases.
// RUN: %emit -std=c++17 %s > %t.ll
// RUN: %annotations < %t.ll | llvm-cxxfilt > %t.names
// RUN: FileCheck %s --check-prefix=NAMES --implicit-check-not=tmdb < %t.names
// RUN: FileCheck %s < %t.ll

#define SAFE __attribute__((transaction_safe))

// NAMES-DAG: plain() tmdb.safe
// NAMES-DAG: trailing() tmdb.safe
// NAMES-DAG: void declared<int>(int) tmdb.safe
void plain() transaction_safe {}
auto trailing() transaction_safe noexcept(true) -> int { return 0; }
template <class T> void declared(T) transaction_safe;
template <> void declared(bool) {}

// NAMES-DAG: Base::Base() tmdb.safe
// NAMES-DAG: Base::~Base() tmdb.safe
// NAMES-DAG: Base::operator()() const & tmdb.safe
// NAMES-DAG: Base::run() tmdb.safe
// NAMES-DAG: Base::dynamic() const tmdb.safe
struct Base {
  Base() transaction_safe {}
  ~Base() transaction_safe {}
  void operator()() const & transaction_safe {}
  virtual void run() transaction_safe throw();
  virtual void dynamic() const transaction_safe_dynamic;
};
void Base::run() throw() {}
void Base::dynamic() const {}

// An overrider inherits the first qualifier only.
// NAMES-DAG: Derived<int>::run() tmdb.safe
template <class T> struct Derived : Base {
  void run() noexcept override {}
  void dynamic() const override {}
};

// NAMES-DAG: Safe::method() tmdb.safe
// NAMES-DAG: void Safe::generic<int>() tmdb.safe
// NAMES-DAG: Safe::own() tmdb.unsafe
// NAMES-DAG: Heir::method() tmdb.safe
// NAMES-DAG: Callable<int>::method() tmdb.callable
struct SAFE Safe {
  void method();
  template <class T> void generic() {}
  [[transaction_unsafe]] void own() {}
};
void Safe::method() {}
struct Heir : Safe {
  void method() {}
};
template <class T> struct [[transaction_callable]] Callable {
  void method() {}
};

// NAMES-DAG: useAll()::$_0::operator()()" tmdb.safe
void useAll() {
  declared(1);
  Derived<int>()();
  Safe().generic<int>(), Safe().own(), Heir().method();
  Callable<int>().method();
  []() mutable transaction_safe {}();
}

using Qualified = void (*)() transaction_safe noexcept;
using Leading = SAFE void (*)();
using Trailing = void (*)() SAFE;
using Arrow = SAFE auto (*)() -> int;

// CHECK-LABEL: define {{.*}}pointers
// CHECK-COUNT-5: call ptr @__tmdb_safe_callee
// CHECK-NOT: call ptr @__tmdb
// CHECK: ret void
void pointers(Qualified A, Leading B, Trailing C, Arrow D,
              void (*E)() transaction_safe) {
  A(), B(), C(), D(), E();
}
