// Misuse that only C++ allows.
// RUN: %verify -std=c++20 %s

void otherFunctions() {
  __transaction_atomic [[outer]] {
    [] { __transaction_cancel; }(); // expected-error {{not inside an atomic transaction of the same function}}
    [] { __transaction_cancel [[outer]]; }(); // expected-error {{not inside an outer transaction of the same function}}
    [] { __transaction_relaxed {} };  // expected-warning {{unused}}
    struct Local {
      void method() { __transaction_cancel; } // expected-error {{not inside an atomic transaction}}
    };
  }
}

// Once, however often it is instantiated.
template <class T> void generic() {
  __transaction_cancel; // expected-error {{not inside an atomic transaction}}
}
template <class T> struct Generic {
  void method() { __transaction_cancel; } // expected-error {{not inside an atomic transaction}}
};
template struct Generic<int>;
void instantiate() {
  generic<int>(), generic<long>(), Generic<long>().method();
  auto Lambda = [](auto) { __transaction_cancel; }; // expected-error {{not inside an atomic transaction}}
  Lambda(1), Lambda(2.0);
}

void tryStatement() {
  __transaction_atomic try { // expected-error {{only the body of a function may start with 'try'}}
  } catch (...) {
  }
}

void usingPrefix() {
  [[using tmdb: atomic]] {} // expected-error {{write this attribute as '[[tmdb::atomic]]'}}
}

int Shared;
void rvalue() {
  __transaction_atomic(Shared) = 1; // expected-error {{not assignable}}
}

template <class T> void condition() {
  __transaction_atomic noexcept(T::Value) {} // expected-error {{not an integral constant expression}} expected-note {{non-const variable}}
}
struct Varies { static bool Value; }; // expected-note {{declared here}}
template void condition<Varies>(); // expected-note {{in instantiation}}

struct Whole {
  Whole() __transaction_atomic noexcept : Field(0) {} // expected-error {{a function transaction takes no 'noexcept'}}
  int Field;
};

void throws() {
  atomic_noexcept { throw 1; } // expected-warning {{will terminate the program}}
  __transaction_atomic noexcept(1 + 1 == 2) { throw 1; } // expected-warning {{will terminate}}
  __transaction_atomic noexcept(false) { throw 1; }
  atomic_noexcept {
    try { throw 1; } catch (int) { throw; } // expected-warning {{will terminate}}
  }
}

void nestedSynchronized() transaction_safe {
  atomic_commit { // expected-note {{begins here}}
    synchronized { // expected-note {{begins here}}
      __transaction_relaxed {} // expected-error {{relaxed transaction inside an atomic transaction}}
      __transaction_cancel; // expected-error {{a relaxed transaction cannot be cancelled}}
    }
  }
}

[[transaction_may_cancel_outer]] void cancels(int);
void cancels(long);
template <class T> void callsDependent() {
  cancels(T()); // expected-error {{may only be called in an outer transaction}}
}
template void callsDependent<int>();
template void callsDependent<long>();

void notMember() transaction_safe_dynamic; // expected-error {{only a virtual function can be 'transaction_safe_dynamic'}}
void (*Pointer)() transaction_safe_dynamic; // expected-error {{only a virtual function}}
auto Lambda = []() transaction_safe_dynamic {}; // expected-error {{only a virtual function}}
[[transaction_pure]] void both() transaction_safe; // expected-error {{attributes are not compatible}}

struct Base {
  virtual void safe() transaction_safe; // expected-note 2 {{overridden virtual function is here}}
  [[transaction_pure]] virtual void pure(); // expected-note {{overridden}}
  [[transaction_callable]] virtual void callable(); // expected-note {{overridden}}
  virtual void dynamic() transaction_safe_dynamic;
  void notVirtual() transaction_safe_dynamic {} // expected-error {{only a virtual function}}
};
struct Weaker : Base {
  [[transaction_callable]] void safe(); // expected-error {{'transaction_callable' function 'safe' cannot override a 'transaction_safe' function}}
  void pure() transaction_safe; // expected-error {{cannot override a 'transaction_pure' function}}
  [[transaction_unsafe]] void callable(); // expected-error {{cannot override a 'transaction_callable' function}}
  [[transaction_unsafe]] void dynamic();
};
struct Dynamic : Base {
  void safe() transaction_safe_dynamic override; // expected-error {{'transaction_safe_dynamic' function 'safe' cannot override}}
  void callable() transaction_safe override;
};

template <class T> [[transaction_wrap(rvalue)]] void genericWrapper(); // expected-error {{cannot be a wrapper}}
