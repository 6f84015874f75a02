// Misuse that C and C++ share.
// RUN: %verify -Xclang -verify=c -std=c23 %s
// RUN: %verify -Xclang -verify=cxx -x c++ %s

int Shared;

void syntax(void) {
  __transaction_atomic ++Shared; // expected-error {{expected '{' or '(' after '__transaction_atomic'}}
  __transaction_relaxed; // expected-error {{expected '{' or '(' after '__transaction_relaxed'}}
  __transaction_atomic [[inner]] {} // expected-warning {{attribute 'inner' ignored; only 'outer' may stand here}}
  __transaction_atomic [[outer, outer]] {} // expected-warning {{attribute 'outer' is already applied}}
  __transaction_atomic [outer] {} // expected-error {{expected '[[outer]]' or '__attribute__((outer))'}}
  __transaction_atomic [[outer(1)]] {} // expected-error {{takes no arguments}}
  __transaction_atomic __attribute__((outer(1))) {} // expected-error {{takes no arguments}}
  __transaction_atomic { __transaction_cancel(); } // expected-error {{expected ';' after '__transaction_cancel'}}
  atomic do ++Shared; // expected-error {{expected '{' after 'atomic do'}}
  __transaction_relaxed [[outer]] {} // expected-error {{a relaxed transaction cannot be 'outer'}}
  Shared = __transaction_atomic [[outer]] (1); // expected-error {{a transaction expression cannot be 'outer'}}
  __transaction_atomic { __transaction_cancel } // expected-error {{expected ';' after '__transaction_cancel'}}
}

void cancels(void) {
  __transaction_cancel; // expected-error {{'__transaction_cancel' is not inside an atomic transaction}}
  __transaction_atomic {
    __transaction_cancel [[outer]]; // expected-error {{is not inside an outer transaction}}
  }
  __transaction_relaxed { // expected-note {{the enclosing transaction begins here}}
    __transaction_cancel; // expected-error {{a relaxed transaction cannot be cancelled}}
  }
  __transaction_atomic(({ // expected-note {{begins here}}
    __transaction_cancel; // expected-error {{a transaction expression cannot be cancelled}}
  }));
}

void nesting(void) {
  __transaction_atomic { // expected-note 2 {{begins here}}
    __transaction_relaxed {} // expected-error {{relaxed transaction inside an atomic transaction}}
    __transaction_atomic [[outer]] {} // expected-error {{outer transaction inside another transaction}}
  }
}

void jumpIn(void) {
  goto inside; // expected-error {{cannot jump}}
  __transaction_atomic { // expected-note {{jump enters a transaction}}
  inside:;
  }
  switch (Shared) {
    atomic do { // expected-note {{jump enters a transaction}}
    case 1:; // expected-error {{cannot jump from switch statement}}
    }
  }
}

void blockAttributes(void) {
  [[tmdb::atomic]] ++Shared; // expected-error {{'tmdb::atomic' must come directly before a block in braces}}
  [[tmdb::relaxed]] for (;;) {} // expected-error {{'tmdb::relaxed' must come directly before a block}}
  [[tmdb::atomic]] int Local; // expected-error {{must come directly before a block}}
  [[tmdb::atomic, tmdb::relaxed]] {} // expected-error {{a block can have only one 'tmdb::' attribute}}
  [[tmdb::atomic]] [[tmdb::relaxed]] {} // expected-error {{a block can have only one 'tmdb::' attribute}}
  [[tmdb::atomik]] {} // expected-error {{expected 'atomic' or 'relaxed' after 'tmdb::'}}
  [[tmdb::safe]] void meant(void); // expected-error {{did you mean '[[transaction_safe]]'?}}
  [[atomic]] {} // expected-warning {{unknown attribute 'atomic' ignored}}
  [[tmdb::atomic(1)]] {} // expected-error {{must be an ordinary string literal}}
  [[tmdb::atomic(L"wide")]] {} // expected-error {{must be an ordinary string literal}}
}
[[tmdb::atomic]] void onFunction(void) {} // expected-error {{must come directly before a block}}
struct [[tmdb::atomic]] { int Field; } OnStruct; // expected-error {{directly before a block}}

int NotFunction __attribute__((transaction_safe)); // expected-warning {{only applies to functions}}
void arguments(void) __attribute__((transaction_safe(1))); // expected-error {{takes no arguments}}
void both(void) __attribute__((transaction_safe, transaction_pure)); // expected-error {{attributes are not compatible}}
void changes(void) __attribute__((transaction_safe));
void changes(void) __attribute__((transaction_pure)); // expected-error {{attributes are not compatible}}

#define SAFE __attribute__((transaction_safe))
#define UNSAFE __attribute__((transaction_unsafe))
#define CANCELS __attribute__((transaction_may_cancel_outer))
#define WRAP(F) __attribute__((transaction_wrap(F)))

SAFE void twice(void) SAFE; // expected-warning {{is already applied}}
typedef void (*SafePointer)(void) SAFE;
typedef SafePointer Changed UNSAFE; // expected-error {{attributes are not compatible}}
struct UNSAFE OnClass { int Field; }; // expected-warning {{only applies to functions and function pointers}}

SAFE void inSafe(void) {
  __transaction_relaxed {} // expected-error {{relaxed transaction inside a 'transaction_safe' function}}
  __transaction_atomic [[outer]] {} // expected-error {{outer transaction inside a 'transaction_safe' function}}
  __transaction_cancel [[outer]]; // expected-error {{nor in a 'transaction_may_cancel_outer' function}}
}

CANCELS int cancelsOuter(void) {
  __transaction_atomic [[outer]] {} // expected-error {{outer transaction inside a 'transaction_may_cancel_outer' function}}
  __transaction_atomic { __transaction_cancel [[outer]]; }
  return cancelsOuter();
}

void callsCancelling(CANCELS int (*Pointer)(void)) {
  cancelsOuter(); // expected-error {{may only be called in an outer transaction or by another such function}}
  __transaction_atomic { Pointer(); } // expected-error {{may only be called in an outer transaction}}
  __transaction_atomic [[outer]] {
    __transaction_atomic { cancelsOuter(), Pointer(); }
  }
  Shared = sizeof(cancelsOuter());
}

void original(int); // expected-note {{declared here}}
int Variable; // expected-note {{declared here}}
void wrapper(int) WRAP(original);
void second(int) WRAP(original); // expected-error {{'original' is already wrapped by 'wrapper'}}
void otherType(long) WRAP(original); // expected-error {{'otherType' cannot wrap 'original', whose type is not compatible}}
void ofVariable(int) WRAP(Variable); // expected-error {{cannot wrap 'Variable', which is not a function}}
void ofNothing(int) WRAP(absent); // expected-error {{undeclared identifier 'absent'}}
void ofNumber(int) WRAP(1); // expected-error {{must be the name of a function}}
void noArgument(int) WRAP(); // expected-error {{takes one argument}}
int NotWrapper WRAP(original); // expected-warning {{only applies to functions}}

UNSAFE void unsafe(void);
void elsewhere(void), later(void), forced(void);
void convert(void (*Plain)(void), SafePointer Safe) {
  Safe = unsafe; // c-warning {{a 'transaction_unsafe' function cannot be given a 'transaction_safe' type}} \
                 // cxx-error {{a 'transaction_unsafe' function cannot be given a 'transaction_safe' type}}
  Safe = Shared ? Safe : Plain; // expected-warning {{converting an unannotated function pointer}}
  Safe = elsewhere; // expected-warning {{'elsewhere' is given a safe type, but is neither declared}}
  Safe = later, Safe = (SafePointer)forced, Safe = (SafePointer)Plain;
  Plain = Safe;
}
void later(void) {}

#ifndef __cplusplus
int Global = __transaction_atomic(1); // expected-error {{a transaction expression must be inside a function}}
#endif
