// A program for the small STM. The main thread's withdrawal is overtaken by a
// deposit, and runs again. demo.test watches that in gdb.

#include "SmallStm.h"

#include <pthread.h>
#include <stdio.h>

static long Balance = 100;

static void deposit(void *Unused) {
  (void)Unused;
  stmWrite(&Balance, stmRead(&Balance) + 50);
}

static void *depositor(void *Unused) {
  stmRun(deposit, Unused);
  return NULL;
}

static void withdraw(void *Attempts) {
  stmWrite(&Balance, stmRead(&Balance) - 30);
  pthread_t Other;
  if (++*(int *)Attempts == 1 &&
      pthread_create(&Other, NULL, depositor, NULL) == 0)
    pthread_join(Other, NULL);
}

int main(void) {
  int Attempts = 0;
  stmRun(withdraw, &Attempts);
  printf("balance %ld after %d attempts\n", Balance, Attempts);
  return 0;
}
