// A block whose deferred locks or atomics make it abort at its commit replays.
// RUN: %tmdb_cc -O1 -pthread %s -o %t
// RUN: bash %S/Inputs/repeats.sh %t.recording %t
// RUN: tmdb replay --list %t.recording | FileCheck %s
// CHECK: sum 3
// CHECK: 1.0.1 exclusive abort [[#]] irrevocable
// CHECK: 1.1.1 exclusive abort [[#]] irrevocable

// The profile gives the library's reason, which has no place in the source.
// RUN: env TMDB_OPTIONS=solo=0 tmdb profile -o %t.profile -- %t
// RUN: tmdb report --json %t.profile | FileCheck %s --check-prefix=PROFILE
// PROFILE: The use of the results of updates to two atomics serializes main
#include <pthread.h>
#include <stdio.h>

static _Atomic long First = 1, Second = 2;
static pthread_rwlock_t Lock = PTHREAD_RWLOCK_INITIALIZER;
long Sum;

int main(void) {
  // One compare-and-swap cannot confirm both results.
  __transaction_atomic { Sum = First++ + Second++; }
  // The block leaves a read lock held, for which it had taken the write lock.
  __transaction_relaxed {
    pthread_rwlock_wrlock(&Lock);
    pthread_rwlock_unlock(&Lock);
    pthread_rwlock_rdlock(&Lock);
  }
  pthread_rwlock_unlock(&Lock);
  printf("sum %ld\n", Sum);
}
