// The exhaustive search leaves out orders that make no difference, and no
// others. test/random/schedules.test does the same for what it can script.
//
// RUN: %tmdb_cc -O1 -g -pthread -fplugin-arg-tmdb-trace %s -o %t
// DEFINE: %{explore} = tmdb explore --exhaustive -o %t.schedule
// DEFINE: %{fails} = %exits_with 1 %{explore}
#define _GNU_SOURCE
#include "Scenarios.h"

#include <stdatomic.h>
#include <sys/wait.h>

static atomic_int First, Second;
static pthread_t Other;

// The harness's threads make a system call, whose order counts.
static void runThree(void *(*Function)(void *)) {
  pthread_t Threads[3];
  for (long I = 0; I != 3; ++I)
    pthread_create(&Threads[I], NULL, Function, (void *)I);
  for (long I = 0; I != 3; ++I)
    pthread_join(Threads[I], NULL);
}

// RUN: %{explore} -- %t ownLocks | grep 'No failure in 1 run,'
static void *useOwnLock(void *Index) {
  static pthread_mutex_t Locks[3];
  pthread_mutex_t *Own = &Locks[(long)Index];
  pthread_mutex_init(Own, NULL);
  pthread_mutex_lock(Own);
  pthread_mutex_unlock(Own);
  pthread_mutex_destroy(Own);
  return NULL;
}
SCENARIO(ownLocks) { runThree(useOwnLock); }

// RUN: %{explore} -- %t readers | grep 'No failure in 1 run,'
static void *readTable(void *Unused) {
  static pthread_rwlock_t Table = PTHREAD_RWLOCK_INITIALIZER;
  pthread_rwlock_rdlock(&Table);
  pthread_rwlock_unlock(&Table);
  return NULL;
}
SCENARIO(readers) { runThree(readTable); }

// RUN: %{fails} -- %t destroysHeld | grep 'failed: !pthread_mutex_destroy'
static pthread_mutex_t Lock = PTHREAD_MUTEX_INITIALIZER;
static void *useLock(void *Unused) {
  pthread_mutex_lock(&Lock);
  pthread_mutex_unlock(&Lock);
  return NULL;
}
SCENARIO(destroysHeld) {
  pthread_create(&Other, NULL, useLock, NULL);
  EXPECT(!pthread_mutex_destroy(&Lock));
  pthread_join(Other, NULL);
}

// RUN: %{fails} -- %t outlivesLastStep | grep 'failed: !First'
static void *setFirst(void *Unused) {
  First = 1;
  return NULL;
}
SCENARIO(outlivesLastStep) {
  pthread_create(&Other, NULL, setFirst, NULL);
  EXPECT(!First || !pthread_tryjoin_np(Other, NULL));
}

// A yield need not let the other thread run.
// RUN: %{fails} --preemptions 0 -- %t passesYield | grep 'failed: !Second'
static void *yieldAndSet(void *Unused) {
  sched_yield();
  Second = 1;
  return NULL;
}
SCENARIO(passesYield) {
  pthread_t Slow;
  pthread_create(&Slow, NULL, yieldAndSet, NULL);
  pthread_create(&Other, NULL, setFirst, NULL);
  pthread_join(Other, NULL);
  EXPECT(!Second);
}

// The library writes after it has called the program back.
// RUN: %{fails} -- %t sorts | grep 'failed: Numbers'
static int Numbers[] = {2, 1};
static int compare(const void *A, const void *B) {
  return *(const int *)A - *(const int *)B;
}
static void *sort(void *Unused) {
  qsort(Numbers, 2, sizeof(int), compare);
  return NULL;
}
SCENARIO(sorts) {
  pthread_create(&Other, NULL, sort, NULL);
  EXPECT(Numbers[0] == 2);
  pthread_join(Other, NULL);
}

// No argument leads to the variable.
// RUN: %{fails} -- %t sharesByName | grep 'failed: !First'
__attribute__((disable_sanitizer_instrumentation)) static void setUnseen(void) {
  First = 1;
}
static void (*volatile SetUnseen)(void) = setUnseen;
static void *callUnseen(void *Unused) {
  SetUnseen();
  return NULL;
}
SCENARIO(sharesByName) {
  pthread_create(&Other, NULL, callUnseen, NULL);
  EXPECT(!First);
  pthread_join(Other, NULL);
}

// RUN: %{fails} -- %t forks | grep 'failed: !Status'
SCENARIO(forks) {
  pthread_create(&Other, NULL, setFirst, NULL);
  if (!fork())
    _exit(First);
  int Status;
  wait(&Status);
  pthread_join(Other, NULL);
  EXPECT(!Status);
}

// RUN: %{fails} -- %t cancelsMidway | grep 'failed: !HasBegun'
static void *setBoth(void *Unused) {
  First = 1;
  pthread_testcancel();
  Second = 1;
  return NULL;
}
SCENARIO(cancelsMidway) {
  pthread_create(&Other, NULL, setBoth, NULL);
  const int HasBegun = First;
  pthread_cancel(Other);
  pthread_join(Other, NULL);
  EXPECT(!HasBegun || Second);
}

// A waiter that is cancelled leaves the signal to the other.
// RUN: %{explore} -- %t cancelsWaiter | grep 'That is every schedule'
static pthread_cond_t Changed = PTHREAD_COND_INITIALIZER;
static void unlock(void *Unused) { pthread_mutex_unlock(&Lock); }
static void *awaitFirst(void *Unused) {
  pthread_mutex_lock(&Lock);
  pthread_cleanup_push(unlock, NULL);
  while (!First)
    pthread_cond_wait(&Changed, &Lock);
  pthread_cond_signal(&Changed);
  pthread_cleanup_pop(1);
  return NULL;
}
SCENARIO(cancelsWaiter) {
  pthread_t Cancelled;
  pthread_create(&Cancelled, NULL, awaitFirst, NULL);
  pthread_create(&Other, NULL, awaitFirst, NULL);
  pthread_cancel(Cancelled);
  pthread_mutex_lock(&Lock);
  First = 1;
  pthread_cond_signal(&Changed);
  pthread_mutex_unlock(&Lock);
  pthread_join(Cancelled, NULL);
  pthread_join(Other, NULL);
}

// A request that comes while cancelling is disabled ends a later wait.
// RUN: %{explore} -- %t cancelsLater | grep 'That is every schedule'
static void *napAndAwait(void *Unused) {
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  usleep(1);
  pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
  return awaitFirst(NULL);
}
SCENARIO(cancelsLater) {
  pthread_create(&Other, NULL, napAndAwait, NULL);
  pthread_cancel(Other);
  pthread_join(Other, NULL);
}

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
