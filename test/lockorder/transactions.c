// Blocks take part in the order.
// RUN: %tmdb_cc -fplugin-arg-tmdb-lockorder -g -O1 -pthread %s -o %t
// DEFINE: %{run} = bash %S/Inputs/status.sh %t
#include "Scenarios.h"

#include <tmdb/tmdb.h>

static pthread_mutex_t Log, Other;
static int Count, IsReady, Turn;

static void blockUnderLock(long Unused) {
  pthread_mutex_lock(&Log);
  __transaction_atomic { ++Count; }
  pthread_mutex_unlock(&Log);
}

static void lockInBlock(long Unused) {
  __transaction_relaxed {
    getppid();
    pthread_mutex_lock(&Log);
    pthread_mutex_unlock(&Log);
  }
}

// RUN: %{run} cycle | FileCheck %s --check-prefix=CYCLE
// RUN: env TMDB_OPTIONS=acquire=lazy %{run} cycle | FileCheck %s --check-prefix=CYCLE
// CYCLE:      tmdb: lock-order cycle: Log -> serial mode -> Log
// CYCLE:      took Log at {{.*}}transactions.c:12
// CYCLE-NEXT: then wanted serial mode, for the block at {{.*}}transactions.c:13
// CYCLE-NEXT: #0 blockUnderLock
// CYCLE:      took serial mode, for the block at {{.*}}transactions.c:18
// CYCLE-NEXT: then wanted Log at {{.*}}transactions.c:20
// CYCLE: status 66
SCENARIO(cycle) {
  onThread(blockUnderLock, 0);
  onThread(lockInBlock, 0);
}

static void nestInBlock(long Backwards) {
  __transaction_relaxed {
    getppid();
    pthread_mutex_lock(Backwards ? &Log : &Other);
    pthread_mutex_lock(Backwards ? &Other : &Log);
    pthread_mutex_unlock(&Log);
    pthread_mutex_unlock(&Other);
  }
}

// Blocks that run alone are their own gate.
// RUN: %t serialGate
SCENARIO(serialGate) {
  onThread(nestInBlock, 0);
  onThread(nestInBlock, 1);
}

static void tryInBlock(long Backwards) {
  __transaction_atomic {
    pthread_mutex_lock(Backwards ? &Log : &Other);
    pthread_mutex_lock(Backwards ? &Other : &Log);
    if (Backwards)
      __transaction_cancel;
    pthread_mutex_unlock(&Log);
    pthread_mutex_unlock(&Other);
  }
  blockUnderLock(0);
}

// A block that can be rolled back only tries its locks, and gives them back.
// RUN: %t onlyTries
SCENARIO(onlyTries) {
  onThread(tryInBlock, 0);
  onThread(tryInBlock, 1);
}

static void lockNow(void *Unused) {
  pthread_mutex_lock(&Log);
  pthread_mutex_unlock(&Log);
}

// RUN: %t afterBlocks
SCENARIO(afterBlocks) {
  blockUnderLock(0);
  __transaction_atomic { tmdb_on_commit(lockNow, NULL); }
  __transaction_atomic { __transaction_cancel; }
  lockNow(NULL);
}

static void blocksForReal(long Unused) {
  __transaction_relaxed {
    getppid();
    bump(&Turn);
    pthread_mutex_lock(&Log);
  }
}

// RUN: %{run} deadlock | FileCheck %s --check-prefix=DEAD
// DEAD:     tmdb: deadlock: 2 threads wait for each other
// DEAD-DAG: waits for serial mode, for the block
// DEAD-DAG: waits for Log
// DEAD: status 66
SCENARIO(deadlock) {
  struct Worker Holder;
  pthread_mutex_lock(&Log);
  start(&Holder, blocksForReal, 0);
  awaitCount(&Turn, 1);
  awaitBlockedOn(&Holder, &Log);
  __transaction_atomic { ++Count; }
}

static void sleepUnderLock(long Unused) {
  pthread_mutex_lock(&Log);
  bump(&Turn);
  __transaction_atomic {
    if (!IsReady)
      tmdb_retry();
  }
  pthread_mutex_unlock(&Log);
}

static void wakeSleeper(int NeedsLock) {
  struct Worker Sleeper;
  start(&Sleeper, sleepUnderLock, 0);
  awaitCount(&Turn, 1);
  awaitBlocked(&Sleeper);
  if (NeedsLock)
    pthread_mutex_lock(&Log);
  __transaction_atomic { IsReady = 1; }
  join(&Sleeper);
}

// RUN: %t retryWoken
// RUN: %if !emulated %{ %{run} retryStuck | FileCheck %s --check-prefix=RETRY %}
// RETRY:      tmdb: deadlock: 2 threads wait for each other
// RETRY:      waits for Log at {{.*}} in wakeSleeper
// RETRY:      took Log at {{.*}} in sleepUnderLock
// RETRY-NEXT: sleeps in tmdb_retry, in the block at
// RETRY: status 66
SCENARIO(retryWoken) { wakeSleeper(0); }
SCENARIO(retryStuck) { wakeSleeper(1); }

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
