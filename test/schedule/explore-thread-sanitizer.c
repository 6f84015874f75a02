// On a build with ThreadSanitizer, each schedule is checked for races.
//
// RUN: %tmdb_cc -O1 -g -pthread -fplugin-arg-tmdb-trace -fsanitize=thread %s \
// RUN:   -o %t
// RUN: tmdb explore --runs 30 -o %t.schedule -- %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=PASS --implicit-check-not=warning
// PASS: No failure in 30 runs
//
// RUN: %exits_with 1 tmdb explore -o %t.schedule -- %t race \
// RUN:   | FileCheck %s --implicit-check-not=warning:
// CHECK: found ThreadSanitizer's data race
// CHECK: The sanitizer's report:
// CHECK-NEXT: WARNING: ThreadSanitizer: data race
// CHECK: Location is global 'Total'
// CHECK: SUMMARY: ThreadSanitizer: data race
// CHECK: It takes {{.*}} forced switch
// CHECK: It failed again in 3 of 3 replays

#include <pthread.h>
#include <stdint.h>

// What C++ compilers call for a local static.
int __cxa_guard_acquire(uint64_t *);
void __cxa_guard_release(uint64_t *);

static pthread_barrier_t Phase;
static pthread_mutex_t Lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t Changed = PTHREAD_COND_INITIALIZER;
static pthread_once_t Once = PTHREAD_ONCE_INIT;
static uint64_t Guard;
long Total, Parts[2], Setting, Static, Message, IsSent, IsDone;

static void setUp(void) { Setting = 1; }

static void work(int Own) {
  pthread_once(&Once, setUp);
  if (__cxa_guard_acquire(&Guard)) {
    Static = 1;
    __cxa_guard_release(&Guard);
  }
  Parts[Own] = Setting + Static;
  pthread_barrier_wait(&Phase);
  const long Others = Parts[!Own];
  __transaction_atomic { Total += Others; }
}

static void *send(void *Unused) {
  work(1);
  Message = 1;
  pthread_mutex_lock(&Lock);
  IsSent = 1;
  pthread_cond_signal(&Changed);
  pthread_mutex_unlock(&Lock);
  return Unused;
}

// It says too early that it is done, but only a switch in between shows that.
static void *finish(void *Unused) {
  pthread_mutex_lock(&Lock);
  IsDone = 1;
  pthread_mutex_unlock(&Lock);
  __transaction_atomic { ++Total; }
  pthread_mutex_lock(&Lock);
  pthread_mutex_unlock(&Lock);
  return Unused;
}

int main(int Count, char **Words) {
  pthread_t Other;
  if (Count > 1) {
    pthread_create(&Other, NULL, finish, NULL);
    pthread_mutex_lock(&Lock);
    const long MayReset = IsDone;
    pthread_mutex_unlock(&Lock);
    if (MayReset)
      Total = 0;
    return pthread_join(Other, NULL);
  }
  pthread_barrier_init(&Phase, NULL, 2);
  pthread_create(&Other, NULL, send, NULL);
  work(0);
  pthread_mutex_lock(&Lock);
  while (!IsSent)
    pthread_cond_wait(&Changed, &Lock);
  pthread_mutex_unlock(&Lock);
  const long Sum = Message + Total;
  pthread_join(Other, NULL);
  return Sum != 5;
}
