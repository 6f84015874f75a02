// Four threads move money between accounts, and audit the bank as they go.
// There is no lock, yet no audit sees a transfer half done.
//
// RUN: %tmdb_cc -O2 -Wall -Wextra -Werror -pthread %s -o %t
// RUN: env TMDB_OPTIONS=stats=1 %t 2>&1 | FileCheck %s
// CHECK-DAG: 4 threads tried 1000000 transfers
// CHECK-DAG: the bank holds 6400 of 6400; 0 audits saw another sum
// CHECK-DAG: commits: {{[1-9][0-9]+}}
// CHECK-DAG: aborts: {{[0-9]+}}

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  Threads = 4,
  TransfersPerThread = 250000,
  TransfersPerAudit = 1000,
  Accounts = 64,
  OpeningBalance = 100,
  Total = Accounts * OpeningBalance,
};

static long Balance[Accounts];
static int BadAudits;

static void transfer(int From, int To, long Amount) {
  __transaction_atomic {
    Balance[To] += Amount;
    Balance[From] -= Amount;
    if (Balance[From] < 0)
      __transaction_cancel; // Undoes both updates.
  }
}

// Needs no annotation to be called from a transaction.
static long sumOfBalances(void) {
  long Sum = 0;
  for (int I = 0; I < Accounts; ++I)
    Sum += Balance[I];
  return Sum;
}

static void audit(void) {
  __transaction_atomic {
    if (sumOfBalances() != Total)
      ++BadAudits;
  }
}

static void *teller(void *Argument) {
  unsigned Seed = *(unsigned *)Argument;
  for (int I = 0; I < TransfersPerThread; ++I) {
    int From = rand_r(&Seed) % Accounts;
    int To = rand_r(&Seed) % Accounts;
    transfer(From, To, 1 + rand_r(&Seed) % 10);
    if (I % TransfersPerAudit == 0)
      audit();
  }
  return NULL;
}

int main(void) {
  for (int I = 0; I < Accounts; ++I)
    Balance[I] = OpeningBalance;

  pthread_t Tellers[Threads];
  unsigned Seeds[Threads];
  for (int I = 0; I < Threads; ++I) {
    Seeds[I] = I + 1;
    int Error = pthread_create(&Tellers[I], NULL, teller, &Seeds[I]);
    if (Error) {
      fprintf(stderr, "cannot start a thread: %s\n", strerror(Error));
      return 1;
    }
  }
  for (int I = 0; I < Threads; ++I)
    pthread_join(Tellers[I], NULL);

  long Sum = sumOfBalances();
  printf("%d threads tried %d transfers\n", Threads,
         Threads * TransfersPerThread);
  printf("the bank holds %ld of %d; %d audits saw another sum\n", Sum, Total,
         BadAudits);
  fflush(stdout); // Or the statistics come first in a pipe.
  return Sum != Total || BadAudits != 0;
}
