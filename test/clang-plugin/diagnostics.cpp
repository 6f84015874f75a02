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
