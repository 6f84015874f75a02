#include <stdio.h>

static void pay(long *A, long *B) {
  __transaction_atomic {
    *A -= 10;
    *B -= 10;
    if (*A < 0 || *B < 0)
      __transaction_cancel;
  }
}

static void show(long A, long B) {
  printf("%ld and %ld become ", A, B);
  pay(&A, &B);
  printf("%ld and %ld\n", A, B);
}

int main(void) {
  show(15, 15);
  show(15, 5);
}
