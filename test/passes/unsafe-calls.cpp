// RUN: %tmdb_cxx -fplugin-arg-tmdb-strict -std=c++20 -c -Xclang -verify %s -o /dev/null
// RUN: %tmdb_cxx -fplugin-arg-tmdb-strict -std=c++20 -c -O2 -g -Xclang -verify %s -o /dev/null
void external();
volatile int Device;
int Plain;

namespace io {
// expected-note@+2 {{'io::leaf' is unsafe because of this call to 'external'}}
// expected-note@+1 {{the body of 'external' is not visible here}}
void leaf() { external(); }
} // namespace io
// expected-note@+1 {{'middle' is unsafe because of this call to 'io::leaf'}}
void middle(int N) { N ? middle(N - 1) : io::leaf(); }

struct Noisy {
  // expected-note@+1 {{because of this volatile access}}
  ~Noisy() { Device = 1; }
};
struct Flag {
  volatile int Raised = 0;
};
__attribute__((weak)) void weak() {}

void relaxedAndHarmless() {
  __transaction_relaxed { Plain++; }
}
void relaxedAndUnsafe() {
  // expected-note@+2 {{'relaxedAndUnsafe' is unsafe because of this relaxed block}}
  // expected-note@+1 {{the block is unsafe because of this inline assembly}}
  __transaction_relaxed { asm("nop"); }
}

void blocks() {
  __transaction_atomic {
    middle(3); // expected-error {{unsafe call to 'middle' in an atomic block}}
    Device = 2; // expected-error {{unsafe volatile access in an atomic block}}
    __atomic_fetch_add(&Plain, 1, 0);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    asm volatile("" ::: "memory");
    __atomic_exchange_n(&Plain, 1, 0); // expected-error {{atomic exchange}}
    __atomic_fetch_or(&Plain, 1, 0);   // expected-error {{atomic 'or'}}
    // expected-error@+1 {{atomic compare-and-exchange}}
    __sync_val_compare_and_swap(&Plain, 0, 1);
    __atomic_load_n(&Device, 0); // expected-error {{volatile atomic}}
    weak(); // expected-error {{call to 'weak'}} expected-note {{is weak}}
    relaxedAndHarmless();
    relaxedAndUnsafe(); // expected-error {{call to 'relaxedAndUnsafe'}}
    Flag Initialized;
    Noisy N;
  } // expected-error {{unsafe call to 'Noisy::~Noisy'}}
  __transaction_relaxed { middle(3); }
}

// The error is the safe function's own, not its callers'.
__attribute__((transaction_safe)) void promises() {
  asm("nop"); // expected-error {{inline assembly in safe function 'promises'}}
}
void trusts() {
  __transaction_atomic { promises(); }
}

void *outlivesItsFrame(int N) {
  // expected-error@+1 {{memory from 'alloca' would not outlive}}
  __transaction_atomic { return __builtin_alloca(N); }
}
