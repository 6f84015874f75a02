// Every kind of wait behaves under the scheduler as it does without it.
// RUN: %tmdb_cc -fplugin-arg-tmdb-trace -O1 -pthread %s -o %t
// DEFINE: %{explore} = tmdb explore -o %t.schedule
// RUN: %t barrier semaphore once readers c11 cancel relock robust retry forks
// RUN: %{explore} --runs 60 -- %t barrier semaphore once readers c11 cancel \
// RUN:   relock robust retry
// RUN: %{explore} --runs 20 -- %t forks timeouts monotonicTimeout watchdogSleep \
// RUN:   spinsOnClock
// RUN: env TMDB_OPTIONS=acquire=lazy:reads=visible:manager=timeout \
// RUN:   %{explore} --runs 40 -- %t retry contended
// RUN: env TMDB_OPTIONS=manager=priority:serial_after=2 \
// RUN:   %{explore} --runs 40 -- %t retry contended
#define _GNU_SOURCE
#include "Scenarios.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <semaphore.h>
#include <sys/select.h>
#include <sys/wait.h>
#include <threads.h>
#include <time.h>
#include <tmdb/tmdb.h>

static pthread_mutex_t Lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t Changed = PTHREAD_COND_INITIALIZER;

static pthread_barrier_t Barrier;
static int Arrivals, Leaders;
static void meet(long Unused) {
  for (int Round = 1; Round <= 2; ++Round) {
    bump(&Arrivals);
    if (pthread_barrier_wait(&Barrier))
      bump(&Leaders);
    EXPECT(peek(&Arrivals) >= 3 * Round);
  }
}
SCENARIO(barrier) {
  pthread_barrier_init(&Barrier, NULL, 3);
  runThreads(3, meet);
  EXPECT(Leaders == 2);
}

static sem_t Tokens;
static int Inside;
static void useToken(long Unused) {
  EXPECT(!sem_wait(&Tokens));
  EXPECT(++Inside == 1);
  --Inside;
  sem_post(&Tokens);
}
SCENARIO(semaphore) {
  sem_init(&Tokens, 0, 1);
  runThreads(3, useToken);
}

static int Initializations;
static void initialize(void) {
  sched_yield();
  ++Initializations;
}
static void initializeOnce(long Unused) {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, initialize);
  EXPECT(Initializations == 1);
}
SCENARIO(once) { runThreads(3, initializeOnce); }

static int Reading;
static void readOrWrite(long Index) {
  static pthread_rwlock_t Table = PTHREAD_RWLOCK_INITIALIZER;
  static int Entered;
  if (Index == 2) {
    pthread_rwlock_wrlock(&Table);
    EXPECT(!peek(&Reading));
  } else {
    pthread_rwlock_rdlock(&Table);
    bump(&Reading);
    // It ends only if two readers can be inside at once.
    bump(&Entered);
    awaitCount(&Entered, 2);
    __atomic_sub_fetch(&Reading, 1, __ATOMIC_SEQ_CST);
  }
  pthread_rwlock_unlock(&Table);
}
SCENARIO(readers) { runThreads(3, readOrWrite); }

static mtx_t C11Lock;
static cnd_t C11Changed;
static int Answer;
static int answer(void *Unused) {
  mtx_lock(&C11Lock);
  Answer = -42;
  cnd_signal(&C11Changed);
  mtx_unlock(&C11Lock);
  return Answer;
}
SCENARIO(c11) {
  thrd_t Other;
  int Result;
  EXPECT(!mtx_init(&C11Lock, mtx_plain) && !cnd_init(&C11Changed));
  EXPECT(thrd_create(&Other, answer, NULL) == thrd_success);
  mtx_lock(&C11Lock);
  EXPECT(mtx_trylock(&C11Lock) == thrd_busy);
  while (!Answer)
    cnd_wait(&C11Changed, &C11Lock);
  mtx_unlock(&C11Lock);
  EXPECT(thrd_join(Other, &Result) == thrd_success && Result == -42);
}

static void unlock(void *Mutex) { pthread_mutex_unlock(Mutex); }
static void *waitForEver(void *Unused) {
  pthread_mutex_lock(&Lock);
  pthread_cleanup_push(unlock, &Lock);
  for (;;)
    pthread_cond_wait(&Changed, &Lock);
  pthread_cleanup_pop(1);
}
SCENARIO(cancel) {
  pthread_t Other;
  void *Result;
  pthread_create(&Other, NULL, waitForEver, NULL);
  pthread_cancel(Other);
  EXPECT(!pthread_join(Other, &Result) && Result == PTHREAD_CANCELED);
  EXPECT(!pthread_mutex_trylock(&Lock));
  pthread_mutex_unlock(&Lock);
}

static void lockTwice(long Unused) {
  static pthread_mutex_t Recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
  static pthread_mutex_t Checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  EXPECT(!pthread_mutex_lock(&Recursive) && !pthread_mutex_lock(&Recursive));
  pthread_mutex_unlock(&Recursive);
  EXPECT(++Inside == 1);
  --Inside;
  pthread_mutex_unlock(&Recursive);
  pthread_mutex_lock(&Checked);
  EXPECT(pthread_mutex_lock(&Checked) == EDEADLK);
  pthread_mutex_unlock(&Checked);
}
SCENARIO(relock) { runThreads(2, lockTwice); }

static pthread_mutex_t Robust;
static void leaveLocked(long Unused) { pthread_mutex_lock(&Robust); }
SCENARIO(robust) {
  pthread_mutexattr_t Attributes;
  pthread_mutexattr_init(&Attributes);
  pthread_mutexattr_setrobust(&Attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_init(&Robust, &Attributes);
  onThread(leaveLocked, 0);
  EXPECT(pthread_mutex_lock(&Robust) == EOWNERDEAD);
}

// The lock passes to a thread that was already waiting, and is whole again.
// RUN: %{explore} --exhaustive -- %t recovered
static void dieWithLock(long Unused) {
  pthread_mutex_lock(&Robust);
  sem_post(&Tokens);
  usleep(50000);
}
SCENARIO(recovered) {
  robust();
  EXPECT(!pthread_mutex_consistent(&Robust) && !pthread_mutex_unlock(&Robust));
  struct Worker Other;
  sem_init(&Tokens, 0, 0);
  start(&Other, dieWithLock, 0);
  sem_wait(&Tokens);
  EXPECT(pthread_mutex_lock(&Robust) == EOWNERDEAD);
  EXPECT(!pthread_mutex_consistent(&Robust) && !pthread_mutex_unlock(&Robust));
  join(&Other);
  EXPECT(!pthread_mutex_lock(&Robust));
}

static int Turn;
static void takeTurn(long Index) {
  __transaction_atomic {
    if (Turn != 2 - Index)
      tmdb_retry();
    ++Turn;
  }
}
SCENARIO(retry) { runThreads(3, takeTurn); }

static long Left, Right;
static void move(long Index) {
  for (int I = 0; I < 3; ++I)
    __transaction_relaxed {
      EXPECT(Left + Right == 0);
      ++*(Index ? &Left : &Right);
      if (I == Index)
        sched_yield();
      --*(Index ? &Right : &Left);
    }
}
SCENARIO(contended) {
  runThreads(3, move);
  EXPECT(Left == 3 && Right == -3);
}

SCENARIO(forks) {
  int Status;
  const pid_t Child = fork();
  if (!Child) {
    onThread(initializeOnce, 0);
    _exit(7);
  }
  EXPECT(waitpid(Child, &Status, 0) == Child && WEXITSTATUS(Status) == 7);
}

static struct timespec inSeconds(int Count) {
  struct timespec Time;
  clock_gettime(CLOCK_REALTIME, &Time);
  Time.tv_sec += Count;
  return Time;
}

static void awaitTimeout(pthread_cond_t *Unused, const struct timespec *Until) {
  int Error;
  do
    Error = pthread_cond_timedwait(Unused, &Lock, Until);
  while (!Error);
  EXPECT(Error == ETIMEDOUT);
}

static int IsDone;
static void finishAfterNap(long Unused) {
  sleep(1);
  pthread_mutex_lock(&Lock);
  IsDone = 1;
  pthread_cond_signal(&Changed);
  pthread_mutex_unlock(&Lock);
}

// A timeout that need not expire never does, and one that must takes no time.
SCENARIO(timeouts) {
  struct Worker Other;
  start(&Other, finishAfterNap, 0);
  pthread_mutex_lock(&Lock);
  const struct timespec Soon = inSeconds(5), Late = inSeconds(100000);
  while (!IsDone)
    EXPECT(!pthread_cond_timedwait(&Changed, &Lock, &Soon));
  awaitTimeout(&Changed, &Late);
  EXPECT(time(NULL) >= Late.tv_sec);
  pthread_mutex_unlock(&Lock);
  join(&Other);
}

SCENARIO(monotonicTimeout) {
  pthread_condattr_t Attributes;
  pthread_condattr_init(&Attributes);
  pthread_condattr_setclock(&Attributes, CLOCK_MONOTONIC);
  pthread_cond_t Never;
  pthread_cond_init(&Never, &Attributes);
  struct timespec Late, Now;
  clock_gettime(CLOCK_MONOTONIC, &Late);
  Late.tv_sec += 1000;
  pthread_mutex_lock(&Lock);
  awaitTimeout(&Never, &Late);
  pthread_mutex_unlock(&Lock);
  clock_gettime(CLOCK_MONOTONIC, &Now);
  EXPECT(Now.tv_sec >= Late.tv_sec);
}

static void giveUpLate(long Unused) {
  sleep(100000);
  abort();
}
SCENARIO(watchdogSleep) {
  static struct Worker Watchdog;
  start(&Watchdog, giveUpLate, 0);
  onThread(initializeOnce, 0);
}

SCENARIO(spinsOnClock) {
  const struct timespec Before = inSeconds(0);
  EXPECT(poll(NULL, 0, 2) == 0);
  EXPECT(inSeconds(0).tv_nsec - Before.tv_nsec >= 2000000);
  for (const time_t End = time(NULL) + 2; time(NULL) < End;) {
  }
}

// What a thread does after its last turn overlaps with no other's turn.
// RUN: %{explore} --runs 20 -- %t lingers
static pthread_key_t LateKey;
static int Lingering;
static void linger(void *Round) {
  if ((long)Round < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(LateKey, (char *)Round + 1);
    return;
  }
  bump(&Lingering);
  for (int I = 0; I != 3; ++I)
    sched_yield();
  __atomic_sub_fetch(&Lingering, 1, __ATOMIC_SEQ_CST);
}
static void endSlowly(long Unused) {
  EXPECT(!peek(&Lingering));
  pthread_setspecific(LateKey, (void *)1);
}
SCENARIO(lingers) {
  EXPECT(!pthread_key_create(&LateKey, linger));
  runThreads(3, endSlowly);
}

// A wait for a descriptor lets the other threads run first, so the runs repeat.
// RUN: %{explore} --exhaustive -- %t piped polled selected 2>&1 \
// RUN:   | FileCheck %s --check-prefix=PIPED --implicit-check-not=warning
// PIPED: That is every schedule
static int Pipe[2];
static void sendOrReceive(long Sends) {
  char Byte = 'x';
  EXPECT((Sends ? write(Pipe[1], &Byte, 1) : read(Pipe[0], &Byte, 1)) == 1);
}
SCENARIO(piped) {
  EXPECT(!pipe(Pipe));
  runThreads(2, sendOrReceive);
}
static void sendOrPoll(long Sends) {
  EXPECT(Sends || poll(&(struct pollfd){Pipe[0], POLLIN, 0}, 1, 9000) == 1);
  sendOrReceive(Sends);
}
SCENARIO(polled) { runThreads(2, sendOrPoll); }
static void sendOrSelect(long Sends) {
  fd_set Set;
  FD_ZERO(&Set);
  FD_SET(Pipe[0], &Set);
  EXPECT(Sends || select(Pipe[0] + 1, &Set, NULL, NULL, NULL) == 1);
  sendOrReceive(Sends);
}
SCENARIO(selected) { runThreads(2, sendOrSelect); }

// One that only another process can end really waits, and does not time out.
// RUN: %{explore} --runs 3 -- %t pipedByChild
static void pollOrNap(long Polls) {
  static int HasPolled;
  if (Polls) {
    sendOrPoll(0);
    bump(&HasPolled);
  }
  while (!peek(&HasPolled))
    usleep(1000);
}
SCENARIO(pipedByChild) {
  int Go[2];
  char Byte;
  EXPECT(!pipe(Pipe) && !pipe(Go));
  if (!fork()) {
    close(Go[1]);
    EXPECT(!read(Go[0], &Byte, 1));
    sendOrReceive(1);
    _exit(0);
  }
  close(Go[1]);
  runThreads(2, pollOrNap);
}

// A thread that blocks where no hook sees it is left behind until it returns.
// RUN: %{explore} --runs 3 -- %t streamed 2>&1 | grep 'the scheduler cannot see'
static void sendOrScan(long Sends) {
  if (Sends)
    sendOrReceive(Sends);
  else
    EXPECT(fgetc(fdopen(Pipe[0], "r")) == 'x');
}
SCENARIO(streamed) {
  EXPECT(!pipe(Pipe));
  runThreads(2, sendOrScan);
}

// RUN: not %{explore} -- %t lostWakeUp 2>&1 | FileCheck %s
// CHECK: deadlock
// CHECK: t2 waits at {{.*}}scheduler-waits.c:[[#@LINE+6]] for the condition variable Changed
static void waitOrSignal(long Signals) {
  if (Signals)
    pthread_cond_signal(&Changed);
  pthread_mutex_lock(&Lock);
  if (!Signals)
    pthread_cond_wait(&Changed, &Lock);
  pthread_mutex_unlock(&Lock);
}
SCENARIO(lostWakeUp) { runThreads(2, waitOrSignal); }

// Nothing but the free makes the read worth a preemption.
// RUN: not %{explore} --exhaustive -- %t readAfterFree 2>&1 | FileCheck %s --check-prefix=FREED
// FREED: failed: Own[0] == 7
static long *Shared;
static void readOrFree(long Frees) {
  long *Own = __atomic_load_n(&Shared, __ATOMIC_SEQ_CST);
  if (Frees) {
    __atomic_store_n(&Shared, NULL, __ATOMIC_SEQ_CST);
    free(Own);
  } else if (Own) {
    EXPECT(Own[0] == 7);
  }
}
SCENARIO(readAfterFree) {
  *(Shared = malloc(sizeof(*Shared))) = 7;
  runThreads(2, readOrFree);
}

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
