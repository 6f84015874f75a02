// A thread holds a lock and waits for a wake-up from a thread that needs it.
// RUN: %tmdb_cc -fplugin-arg-tmdb-lockorder -O1 -pthread %s -o %t
// DEFINE: %{run} = bash %S/Inputs/status.sh %t
#define _GNU_SOURCE
#include "Scenarios.h"

#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <tmdb/tmdb.h>

static pthread_mutex_t Held, Inner;
static pthread_cond_t Changed;
static sem_t Private, *Permit = &Private;
static int IsSet;
static struct Worker Main, Waker, Bystander;

static void wake(long Unused) {
  pthread_mutex_lock(&Held);
  pthread_mutex_unlock(&Held);
  sem_post(Permit);
}

static void wakeOnceMainSleeps(long Unused) {
  awaitBlocked(&Main);
  wake(0);
}

static void holdUpWaker(void) {
  pthread_mutex_lock(&Held);
  start(&Waker, wake, 0);
  EXPECT(awaitBlockedOn(&Waker, &Held));
}

static void letWakerGo(void) {
  pthread_mutex_unlock(&Held);
  join(&Waker);
  sem_wait(Permit);
}

// Any of the threads may be the last to stop.
// RUN: %{run} holderLast | FileCheck %s --check-prefixes=STUCK,SEMAPHORE
// RUN: %{run} wakerLast | FileCheck %s --check-prefixes=STUCK,SEMAPHORE
// RUN: %{run} exitLast | FileCheck %s --check-prefixes=STUCK,SEMAPHORE
// RUN: %{run} condition | FileCheck %s --check-prefixes=STUCK,CONDITION
// RUN: %{run} catchInterrupt condition \
// RUN:   | FileCheck %s --check-prefixes=STUCK,CONDITION
// STUCK:          tmdb: deadlock: 2 threads wait for each other
// STUCK:          thread 1
// STUCK-NEXT:       took Held at
// SEMAPHORE-NEXT:   waits for a semaphore at {{.*}}hangs.c
// CONDITION-NEXT:   waits for a condition variable at {{.*}}hangs.c
// STUCK:          thread 2
// STUCK-NEXT:       waits for Held at {{.*}} in wake
// STUCK:          status 66
SCENARIO(holderLast) {
  holdUpWaker();
  sem_wait(Permit);
}

SCENARIO(wakerLast) {
  pthread_mutex_lock(&Held);
  start(&Waker, wakeOnceMainSleeps, 0);
  sem_wait(Permit);
}

static void standBy(long Posts) {
  awaitBlocked(&Main);
  if (Posts)
    sem_post(Permit);
}

SCENARIO(exitLast) {
  holdUpWaker();
  start(&Bystander, standBy, 0);
  sem_wait(Permit);
}

SCENARIO(condition) {
  holdUpWaker();
  pthread_mutex_lock(&Inner);
  pthread_cond_wait(&Changed, &Inner);
}

static void post(int Signal) { sem_post(Permit); }
SCENARIO(catchInterrupt) { signal(SIGINT, post); }

// Each of these waits can end, and does.
// RUN: %t alreadyPosted timeout liveThread signalled cancelled retryTimeout \
// RUN:   otherProcess handler
SCENARIO(alreadyPosted) {
  holdUpWaker();
  sem_post(Permit);
  sem_wait(Permit);
  letWakerGo();
}

SCENARIO(timeout) {
  holdUpWaker();
  EXPECT(sem_timedwait(Permit, &(struct timespec){0}) == -1);
  letWakerGo();
}

SCENARIO(liveThread) {
  holdUpWaker();
  start(&Bystander, standBy, 1);
  sem_wait(Permit);
  letWakerGo();
  join(&Bystander);
}

static void signalThenWant(long Unused) {
  awaitBlocked(&Main);
  pthread_mutex_lock(&Inner);
  IsSet = !IsSet;
  pthread_cond_signal(&Changed);
  pthread_mutex_unlock(&Inner);
  wake(0);
}

// The holder has been woken, but may not have run yet.
SCENARIO(signalled) {
  for (int Round = 0; Round != 100; ++Round) {
    pthread_mutex_lock(&Held);
    pthread_mutex_lock(&Inner);
    start(&Waker, signalThenWant, 0);
    while (IsSet == Round % 2)
      pthread_cond_wait(&Changed, &Inner);
    pthread_mutex_unlock(&Inner);
    letWakerGo();
  }
}

static void unlockHeld(void *Unused) { pthread_mutex_unlock(&Held); }
static int Step;

static void waitWhenCancelled(long Unused) {
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  pthread_mutex_lock(&Held);
  pthread_cleanup_push(unlockHeld, NULL);
  bump(&Step);
  awaitBlockedOn(&Main, &Held);
  pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
  sem_wait(Permit);
  pthread_cleanup_pop(1);
}

SCENARIO(cancelled) {
  start(&Bystander, waitWhenCancelled, 0);
  awaitCount(&Step, 1);
  pthread_cancel(Bystander.Handle);
  pthread_mutex_lock(&Held);
  pthread_mutex_unlock(&Held);
  join(&Bystander);
}

SCENARIO(retryTimeout) {
  holdUpWaker();
  __transaction_atomic {
    if (!IsSet)
      tmdb_retry_for(20000000);
  }
  letWakerGo();
}

/// Starts a process that acts once this one's main thread sleeps.
static void waitForChild(void (*Act)(pid_t)) {
  const pid_t Parent = getpid();
  holdUpWaker();
  if (!fork()) {
    char Path[64], State = 0;
    snprintf(Path, sizeof(Path), "/proc/%d/stat", Parent);
    for (FILE *File; State != 'S' && (File = fopen(Path, "r")); fclose(File))
      EXPECT(fscanf(File, "%*d %*s %c", &State) == 1);
    Act(Parent);
    _exit(0);
  }
  while (sem_wait(Permit)) {
  }
  letWakerGo();
  wait(NULL);
}

SCENARIO(otherProcess) {
  Permit = mmap(NULL, sizeof(*Permit), PROT_READ | PROT_WRITE,
                MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  sem_init(Permit, 1, 0);
  waitForChild(post);
  Permit = &Private;
}

static void interrupt(pid_t Parent) { kill(Parent, SIGINT); }

SCENARIO(handler) {
  catchInterrupt();
  waitForChild(interrupt);
}

int main(int Argc, char **Argv) {
  Main.KernelId = getpid();
  Main.Started = 1;
  sem_init(Permit, 0, 0);
  return runScenarios(Argc, Argv);
}
