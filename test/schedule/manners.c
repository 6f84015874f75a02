// Each thing that a wait may do is found by both searches, is named in the
// report, and repeats from the saved schedule. The program that allows for it
// passes.
//
// RUN: %tmdb_cc -O1 -g -pthread -fplugin-arg-tmdb-trace %s -o %t
// DEFINE: %{try} = bash %S/Inputs/both-searches.sh %t
// DEFINE: %{check} = FileCheck %s --implicit-check-not=warning --check-prefix
#define _GNU_SOURCE
#include "Scenarios.h"

#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <time.h>

static int IsFixed;
SCENARIO(fixed) { IsFixed = 1; }

static pthread_mutex_t Lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t Changed = PTHREAD_COND_INITIALIZER;
static int Answer;

static void answer(long Value) {
  pthread_mutex_lock(&Lock);
  Answer = (int)Value;
  pthread_cond_signal(&Changed);
  pthread_mutex_unlock(&Lock);
}

// RUN: %{try} spurious | %{check} SPURIOUS
// SPURIOUS-COUNT-2: The failure needs a spurious wake-up in t1 at manners.c:[[#@LINE+6]].
SCENARIO(spurious) {
  struct Worker Other;
  pthread_mutex_lock(&Lock);
  start(&Other, answer, 7);
  do
    pthread_cond_wait(&Changed, &Lock);
  while (IsFixed && !Answer);
  EXPECT(Answer == 7);
  pthread_mutex_unlock(&Lock);
  join(&Other);
}

static sem_t Posted;
static void post(long Unused) { sem_post(&Posted); }
static void awaitPost(time_t Seconds) {
  struct timespec Until;
  clock_gettime(CLOCK_REALTIME, &Until);
  Until.tv_sec += Seconds;
  struct Worker Other;
  sem_init(&Posted, 0, 0);
  start(&Other, post, 0);
  EXPECT(!sem_timedwait(&Posted, &Until) || IsFixed);
  join(&Other);
}
// RUN: %{try} timeout | %{check} TIMEOUT
// TIMEOUT-COUNT-2: The failure needs an early timeout in t1 at manners.c:[[#@LINE-4]].
// TIMEOUT: an early timeout counts as a preemption
SCENARIO(timeout) { awaitPost(1); }

// A longer one is a watchdog's, and the verdict says so.
// RUN: tmdb explore --exhaustive -o %t.none -- %t watchdog | %{check} WATCHDOG
// WATCHDOG: The timeout or sleep at manners.c:[[#@LINE-10]] was never made to expire early, because it is longer than 2 s.
// WATCHDOG-SAME: raise --longest-delay
// RUN: not tmdb explore --longest-delay 10 -o %t.long -- %t watchdog \
// RUN:   | grep 'needs an early timeout'
// RUN: %exits_with 1 tmdb replay %t.long | grep 'ended in exit status 1'
// RUN: tmdb explore --exhaustive --longest-delay 0.5 -o %t.none -- %t timeout
SCENARIO(watchdog) { awaitPost(9); }

// RUN: %{try} weak | %{check} WEAK
// WEAK-COUNT-2: needs a spurious failure of the weak exchange in t2 at manners.c:[[#@LINE+5]].
static void takeOwner(long Unused) {
  static atomic_int Owner;
  int Nobody = 0, IsTaken;
  do
    IsTaken = atomic_compare_exchange_weak(&Owner, &Nobody, 1);
  while (IsFixed && !IsTaken);
  EXPECT(Nobody == 0 && Owner == IsTaken);
  EXPECT(IsTaken);
}
SCENARIO(weak) { onThread(takeOwner, 0); }

// The first waiter is always the older, and only it wants the first answer.
// RUN: %{try} laterWaiter | %{check} LATER
// LATER-COUNT-2: The failure needs the wake-up to go to a later waiter in t3
static void awaitAnswer(long Wanted) {
  pthread_mutex_lock(&Lock);
  sem_post(&Posted);
  while (Answer < Wanted)
    pthread_cond_wait(&Changed, &Lock);
  pthread_mutex_unlock(&Lock);
}
SCENARIO(laterWaiter) {
  struct Worker Others[2];
  sem_init(&Posted, 0, 0);
  for (long I = 0; I != 2; ++I) {
    start(&Others[I], awaitAnswer, I + 1);
    sem_wait(&Posted);
  }
  for (long I = 0; I != 2; ++I) {
    answer(I + 1);
    if (IsFixed)
      pthread_cond_broadcast(&Changed);
    join(&Others[I]);
  }
}

// The waiter parks only after a long spin, and then may miss its wake-up.
// RUN: %{try} parksAfterYields | %{check} PARKS
// RUN: %{try} parksAfterReads | %{check} PARKS
// PARKS-COUNT-2: The failure needs the loop to run to its end in t2
// PARKS: A loop that waits either gave way or ran to its end
static atomic_int IsReady, IsParked;
static void spinThenPark(long Yields) {
  for (int I = 0; I != 500; ++I) {
    if (IsReady)
      return;
    if (Yields)
      sched_yield();
  }
  if (IsFixed)
    IsParked = 1;
  if (!IsReady) {
    IsParked = 1;
    sem_wait(&Posted);
  }
}
static void wakeParked(long Yields) {
  struct Worker Other;
  sem_init(&Posted, 0, 0);
  start(&Other, spinThenPark, Yields);
  IsReady = 1;
  if (IsParked)
    sem_post(&Posted);
  join(&Other);
}
SCENARIO(parksAfterYields) { wakeParked(1); }
SCENARIO(parksAfterReads) { wakeParked(0); }

// RUN: %{try} writerFirst | %{check} WRITER
// WRITER-COUNT-2: t1 waits at manners.c:[[#@LINE+16]] {{.*}}behind t2, which waits to write
static pthread_rwlock_t Table =
    PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static void writeTable(long Unused) {
  pthread_rwlock_wrlock(&Table);
  pthread_rwlock_unlock(&Table);
}
SCENARIO(writerFirst) {
  struct Worker Other;
  if (IsFixed)
    pthread_rwlock_init(&Table, NULL);
  pthread_rwlock_rdlock(&Table);
  start(&Other, writeTable, 0);
  EXPECT(pthread_rwlock_trywrlock(&Table) == EBUSY);
  // A lock that prefers readers lets this one in.
  // Otherwise it waits for the writer, which waits for the first.
  pthread_rwlock_rdlock(&Table);
  pthread_rwlock_unlock(&Table);
  pthread_rwlock_unlock(&Table);
  join(&Other);
}

// RUN: %{try} usedAfterExit | %{check} EXIT
// RUN: %{try} usedBeforeExit | %{check} EXIT
// EXIT-COUNT-2: failed: !IsClosed
static int IsClosed;
static void closeAll(void) { IsClosed = !IsFixed; }
static void useAll(long Unused) { EXPECT(!IsClosed); }
SCENARIO(usedAfterExit) {
  static struct Worker Other;
  atexit(closeAll);
  start(&Other, useAll, 0);
}
SCENARIO(usedBeforeExit) {
  static struct Worker Other;
  start(&Other, useAll, 0);
  closeAll();
  _exit(0);
}

// No probe sees the buffer, or the place that strtok has reached.
// RUN: %{try} sharedBuffer | %{check} BUFFER
// RUN: %{try} hiddenState | %{check} BUFFER
// BUFFER-COUNT-2: found exit status 1
static void format(long Index) {
  static char Buffers[2][16];
  char *const Buffer = Buffers[IsFixed ? Index : 0];
  snprintf(Buffer, sizeof(Buffers[0]), "%ld", Index);
  EXPECT(strtol(Buffer, NULL, 10) == Index);
}
SCENARIO(sharedBuffer) { runThreads(2, format); }
static void split(long Index) {
  char Text[] = "a b", *Rest;
  IsFixed ? strtok_r(Text, " ", &Rest) : strtok(Text, " ");
  EXPECT((IsFixed ? strtok_r(NULL, " ", &Rest) : strtok(NULL, " ")) ==
         Text + 2);
}
SCENARIO(hiddenState) { runThreads(2, split); }

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
