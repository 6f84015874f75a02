// Clang's warnings speak of what the user wrote.
// RUN: %verify -Wall -std=c23 %s
// RUN: %verify -Wall -x c++ %s

int Shared;

void indentation(int Condition) {
  if (Condition)
    Shared--;
  __transaction_atomic { ++Shared; }
  if (Condition)
    Shared--;
  __transaction_atomic(++Shared);
  if (Condition)
    Shared--;
  atomic do { ++Shared; }
  if (Condition) // expected-note {{previous statement is here}}
    Shared--;
    __transaction_atomic { ++Shared; } // expected-warning {{misleading indentation}}
}

int cancelled(void) {
  int Value; // expected-note {{initialize the variable}}
  __transaction_atomic { // expected-warning {{variable 'Value' is used uninitialized whenever this transaction is cancelled}}
    Value = Shared;
    if (Value)
      __transaction_cancel;
  }
  return Value; // expected-note {{uninitialized use occurs here}}
}

// Ours obey the flags of Clang's.
#pragma clang diagnostic ignored "-Wunknown-attributes"
void silenced(void) {
  __transaction_atomic [[inner]] {}
}
