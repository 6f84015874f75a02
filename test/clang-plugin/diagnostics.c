// Misuse that C and C++ share.
// RUN: %verify -std=c23 %s
// RUN: %verify -x c++ %s

int Shared;

void syntax(void) {
  __transaction_atomic ++Shared; // expected-error {{expected '{' or '(' after '__transaction_atomic'}}
  __transaction_relaxed; // expected-error {{expected '{' or '(' after '__transaction_relaxed'}}
  __transaction_atomic [[inner]] {} // expected-error {{expected '[[outer]]' or '__attribute__((outer))'}}
  __transaction_atomic [[outer(1)]] {} // expected-error {{take no arguments}}
  __transaction_atomic __attribute__((outer(1))) {} // expected-error {{take no arguments}}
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
  __transaction_atomic { // expected-note {{jump bypasses}}
  inside:;
  }
}

void blockAttributes(void) {
  [[tmdb::atomic]] ++Shared; // expected-error {{'tmdb::atomic' must come directly before a block in braces}}
  [[tmdb::relaxed]] for (;;) {} // expected-error {{'tmdb::relaxed' must come directly before a block}}
  [[tmdb::atomic]] int Local; // expected-error {{must come directly before a block}}
  [[tmdb::atomic, tmdb::relaxed]] {} // expected-error {{a block can have only one 'tmdb::' attribute}}
  [[tmdb::atomic]] [[tmdb::relaxed]] {} // expected-error {{a block can have only one 'tmdb::' attribute}}
  [[tmdb::atomik]] {} // expected-error {{expected 'atomic' or 'relaxed' after 'tmdb::'}}
  [[tmdb::atomic(1)]] {} // expected-error {{must be an ordinary string literal}}
  [[tmdb::atomic(L"wide")]] {} // expected-error {{must be an ordinary string literal}}
}
[[tmdb::atomic]] void onFunction(void) {} // expected-error {{must come directly before a block}}
struct [[tmdb::atomic]] { int Field; } OnStruct; // expected-error {{directly before a block}}

int NotFunction __attribute__((transaction_safe)); // expected-warning {{only applies to functions and function pointers}}
void arguments(void) __attribute__((transaction_safe(1))); // expected-error {{takes no arguments}}
void both(void) __attribute__((transaction_safe, transaction_pure)); // expected-error {{attributes are not compatible}}
void changes(void) __attribute__((transaction_safe));
void changes(void) __attribute__((transaction_pure)); // expected-error {{attributes are not compatible}}

#ifndef __cplusplus
int Global = __transaction_atomic(1); // expected-error {{a transaction expression must be inside a function}}
#endif
