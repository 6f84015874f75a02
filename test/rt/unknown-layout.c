// A C library whose conditions the runtime cannot read is refused, not misread.
// RUN: %tmdb_cc %s -o %t
// RUN: not --crash %t 2>&1 | FileCheck %s
// CHECK: this C library lays out condition variables or barriers in a way

#include <pthread.h>
#include <string.h>

int pthread_cond_init(pthread_cond_t *Condition, const pthread_condattr_t *How) {
  memset(Condition, 0x55, sizeof(*Condition));
  return 0;
}

int Count;

int main(void) {
  __transaction_atomic { ++Count; }
}
