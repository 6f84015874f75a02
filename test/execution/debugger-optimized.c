// Optimization may cost a variable its value in a block, but not its name.
// RUN: %tmdb_cc -O2 -g -fverify-intermediate-code %s -o %t
// RUN: llvm-dwarfdump --verify --quiet %t
// RUN: env TMDB_OPTIONS=solo=0 gdb -batch -nx -ex 'break mark' -ex run -ex up \
// RUN:   -ex 'whatis From' -ex 'whatis Unneeded' %t 2>&1 | FileCheck %s
// CHECK: type = int
// CHECK-NEXT: type = short
long Accounts[4];

__attribute__((transaction_pure, noinline)) void mark(void) {
  __asm__ volatile("");
}

__attribute__((noinline)) void withdraw(int From, short Unneeded) {
  __transaction_atomic {
    Accounts[From] -= 1 + Unneeded * 0;
    mark();
  }
}

int main(int Count, char **Arguments) { withdraw(Count, 2); }
