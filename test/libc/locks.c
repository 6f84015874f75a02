// The C library's locks and pthread_once, in blocks.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: %t && env TMDB_OPTIONS=turns=always %t
// RUN: env TMDB_OPTIONS=solo=0:serial_after=1 %t
// RUN: %each_variant %t
// RUN: %tmdb_cc -O0 -fsanitize=address -pthread %s -o %t.asan
// RUN: env TMDB_OPTIONS=solo=0 %t.asan
#define _GNU_SOURCE
#include "Harness.h"

#include <errno.h>
#include <threads.h>
#include <tmdb/tmdb.h>

static pthread_mutex_t Plain = PTHREAD_MUTEX_INITIALIZER,
                       Second = PTHREAD_MUTEX_INITIALIZER,
                       Recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
                       Checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t Shared = PTHREAD_RWLOCK_INITIALIZER;
static long Data, Total;
static int Attempts, Stage, Rounds = 1000;

PURE static int isHeld(const pthread_mutex_t *Mutex) {
  return Mutex->__data.__lock != 0;
}

static void expectFree(pthread_rwlock_t *Lock) {
  EXPECT(!pthread_rwlock_trywrlock(Lock) && !pthread_rwlock_unlock(Lock));
}

static void add(pthread_mutex_t *Mutex, long Amount) {
  EXPECT(!pthread_mutex_lock(Mutex));
  Data += Amount;
  EXPECT(!pthread_mutex_unlock(Mutex));
}

static void heldToTheEnd(void) {
  __transaction_atomic {
    add(&Plain, 1);
    EXPECT(isHeld(&Plain));
    add(&Plain, 1);
    EXPECT(!tmdb_is_irrevocable());
  }
  EXPECT(Data == 2 && !isHeld(&Plain));
  __transaction_atomic {
    __transaction_atomic {
      add(&Plain, 1);
      __transaction_cancel;
    }
    EXPECT(Data == 2 && isHeld(&Plain));
    add(&Plain, 1);
    __transaction_cancel;
  }
  EXPECT(Data == 2 && !isHeld(&Plain));
}

static void unbalanced(void) {
  __transaction_atomic { pthread_mutex_lock(&Plain); }
  EXPECT(isHeld(&Plain));
  __transaction_atomic {
    pthread_mutex_unlock(&Plain);
    add(&Plain, 1);
    __transaction_cancel;
  }
  EXPECT(isHeld(&Plain));
  __transaction_atomic {
    __transaction_atomic {
      pthread_mutex_lock(&Second);
      __transaction_cancel;
    }
    pthread_mutex_unlock(&Plain);
  }
  EXPECT(!isHeld(&Plain) && !isHeld(&Second));
}

static void types(void) {
  mtx_t Standard;
  pthread_mutex_lock(&Recursive);
  __transaction_atomic {
    pthread_mutex_lock(&Recursive);
    add(&Recursive, 1);
    EXPECT(!pthread_mutex_unlock(&Recursive));
    EXPECT(!pthread_mutex_unlock(&Recursive));
    EXPECT(pthread_mutex_unlock(&Recursive) == EPERM);

    EXPECT(pthread_mutex_unlock(&Checked) == EPERM);
    pthread_mutex_lock(&Checked);
    EXPECT(pthread_mutex_lock(&Checked) == EDEADLK);
    EXPECT(pthread_mutex_trylock(&Checked) == EBUSY);
    EXPECT(!pthread_mutex_unlock(&Checked));
    EXPECT(pthread_mutex_unlock(&Checked) == EPERM);

    EXPECT(mtx_init(&Standard, mtx_plain) == thrd_success);
    EXPECT(mtx_lock(&Standard) == thrd_success);
    EXPECT(mtx_trylock(&Standard) == thrd_busy);
    EXPECT(mtx_unlock(&Standard) == thrd_success);
  }
  EXPECT(!isHeld(&Recursive) && !isHeld(&Checked));
  EXPECT(mtx_trylock(&Standard) == thrd_success);
  mtx_unlock(&Standard);
}

static void pass(int (*Take)(pthread_rwlock_t *)) {
  EXPECT(!Take(&Shared) && !pthread_rwlock_unlock(&Shared));
}

static void modes(void) {
  __transaction_atomic {
    pass(pthread_rwlock_rdlock);
    pass(pthread_rwlock_wrlock);
    pass(pthread_rwlock_rdlock);
    EXPECT(!tmdb_is_irrevocable());
  }
  expectFree(&Shared);
  __transaction_atomic {
    pass(pthread_rwlock_wrlock);
    pthread_rwlock_rdlock(&Shared);
  }
  EXPECT(pthread_rwlock_trywrlock(&Shared) == EBUSY);
  pass(pthread_rwlock_tryrdlock);
  __transaction_atomic {
    pass(pthread_rwlock_rdlock);
    EXPECT(pthread_rwlock_trywrlock(&Shared) == EBUSY);
  }
  __transaction_atomic {
    pthread_rwlock_unlock(&Shared);
    pass(pthread_rwlock_wrlock);
  }
  expectFree(&Shared);
}

__attribute__((noinline)) static void useLocal(void) {
  pthread_mutex_t Local = PTHREAD_MUTEX_INITIALIZER;
  add(&Local, 1);
}

// A deferred unlock must not touch memory that no longer holds the mutex.
static void lifetimes(void) {
  static union {
    pthread_mutex_t Mutex;
    long Link;
  } Pool;
  __transaction_atomic {
    useLocal();
    __transaction_atomic {
      pthread_mutex_t *New = malloc(sizeof(*New));
      pthread_mutex_init(New, NULL);
      add(New, 1);
      __transaction_cancel;
    }
    add(&Pool.Mutex, 1);
    pthread_mutex_init(&Pool.Mutex, NULL);
    add(&Pool.Mutex, 1);
  }
  EXPECT(!isHeld(&Pool.Mutex) && !Pool.Mutex.__data.__nusers);
  for (int Cancels = 1; Cancels >= 0; --Cancels) {
    __transaction_atomic {
      add(&Pool.Mutex, 1);
      pthread_mutex_destroy(&Pool.Mutex);
      Pool.Link = 77;
      if (Cancels)
        __transaction_cancel;
    }
    EXPECT(Pool.Link == (Cancels ? 0 : 77));
  }
}

static void addInBlock(long Spins) {
  __transaction_atomic {
    ++Total;
    bump(&Attempts);
    if (Spins)
      while (pthread_mutex_trylock(&Plain)) {
      }
    else
      pthread_mutex_lock(&Plain);
    Data *= 2;
    pthread_mutex_unlock(&Plain);
  }
}

static void giveUp(long Unused) {
  struct timespec Soon;
  clock_gettime(CLOCK_REALTIME, &Soon);
  Soon.tv_nsec += Soon.tv_nsec < 990000000 ? 2000000 : 0;
  __transaction_atomic {
    EXPECT(pthread_mutex_trylock(&Plain) == EBUSY);
    EXPECT(pthread_mutex_timedlock(&Plain, &Soon) == ETIMEDOUT);
  }
}

// The holder runs a block of its own, which the waiter must not keep waiting.
static void busy(long Spins) {
  struct Worker Other;
  Attempts = Total = 0;
  pthread_mutex_lock(&Plain);
  runThreads(1, giveUp);
  start(&Other, addInBlock, Spins);
  awaitCount(&Attempts, 3);
  __transaction_atomic { EXPECT(Total++ == 0); }
  Data = 21;
  pthread_mutex_unlock(&Plain);
  join(&Other);
  EXPECT(Data == 42 && Total == 2);
}

static void readSlowly(long Unused) {
  __transaction_atomic {
    if (!Total) {
      bump(&Stage);
      awaitCount(&Stage, 2);
    }
  }
}

// Whoever takes the lock next may rely on the commit, so no attempt may be left
// that has missed it.
static void privatize(void) {
  struct Worker Reader, Writer;
  Total = Stage = 0;
  Data = 1;
  start(&Reader, readSlowly, 0);
  awaitCount(&Stage, 1);
  EXPECT(runUntilBlocked(&Writer, addInBlock, 0));
  if (!pthread_mutex_trylock(&Plain)) {
    EXPECT(Data == 1);
    pthread_mutex_unlock(&Plain);
  }
  bump(&Stage);
  join(&Reader);
  join(&Writer);
  EXPECT(Data == 2);
}

static pthread_cond_t Changed = PTHREAD_COND_INITIALIZER;

static void waitInBlock(long Unused) {
  __transaction_relaxed {
    add(&Second, 0);
    pthread_mutex_lock(&Plain);
    while (Data != 1) {
      bump(&Stage);
      pthread_cond_wait(&Changed, &Plain);
      EXPECT(!isHeld(&Second));
    }
    pthread_mutex_unlock(&Plain);
  }
}

static void retryInBlock(long Unused) {
  __transaction_atomic {
    pthread_mutex_lock(&Plain);
    bump(&Stage);
    if (Data != 1)
      tmdb_retry();
    pthread_mutex_unlock(&Plain);
  }
}

static void wakeFromOutside(void (*Waiter)(long)) {
  struct Worker Other;
  Data = Stage = 0;
  start(&Other, Waiter, 0);
  awaitCount(&Stage, 1);
  awaitBlocked(&Other);
  add(&Plain, 1);
  pthread_cond_signal(&Changed);
  join(&Other);
  EXPECT(!isHeld(&Plain));
}

static pthread_once_t Once = PTHREAD_ONCE_INIT, Noisy = PTHREAD_ONCE_INIT;
static void initialize(void) { ++Data; }
static void initializeNoisily(void) {
  ++Data;
  getppid();
}
static void initializeOutside(long Unused) {
  pthread_once(&Once, initialize);
  EXPECT(Data == 1);
}

static void once(void) {
  static struct Worker Other;
  Data = Stage = 0;
  __transaction_atomic {
    pthread_once(&Once, initialize);
    __transaction_cancel;
  }
  __transaction_atomic {
    pthread_once(&Once, initialize);
    pthread_once(&Once, initialize);
    EXPECT(Data == 1 && !tmdb_is_irrevocable());
    start(&Other, initializeOutside, 0);
    EXPECT(awaitBlockedOn(&Other, (pthread_mutex_t *)&Once));
  }
  join(&Other);
  for (int I = 0; I != 2; ++I)
    __transaction_relaxed { pthread_once(&Noisy, initializeNoisily); }
  EXPECT(Data == 2);
}

static struct Account {
  pthread_mutex_t Mutex;
  long Balance;
} Left, Right, *Replaced;

static void deposit(struct Account *To, long Amount) {
  pthread_mutex_lock(&To->Mutex);
  To->Balance += Amount;
  pthread_mutex_unlock(&To->Mutex);
}

static void mix(long Index) {
  for (int I = 0; I != Rounds; ++I) {
    if (!Index) {
      pthread_mutex_lock(&Left.Mutex);
      pthread_mutex_lock(&Right.Mutex);
      EXPECT(++Left.Balance + --Right.Balance == 0);
      __transaction_atomic { ++Total; }
      pthread_mutex_unlock(&Right.Mutex);
      pthread_mutex_unlock(&Left.Mutex);
      continue;
    }
    __transaction_atomic {
      ++Total;
      deposit(Index == 1 ? &Left : &Right, 1);
      if (I % 2)
        __transaction_cancel;
      deposit(Index == 1 ? &Right : &Left, -1);
    }
    // One block frees a mutex that another has only just unlocked.
    __transaction_atomic {
      if (Index == 1) {
        deposit(Replaced, 1);
      } else {
        struct Account *Old = Replaced;
        Replaced = calloc(1, sizeof(*Replaced));
        Replaced->Balance = Old->Balance;
        free(Old);
      }
    }
  }
}

static void contend(void) {
  Total = 0;
  Replaced = calloc(1, sizeof(*Replaced));
  runThreads(3, mix);
  EXPECT(Total == 2 * Rounds && Replaced->Balance == Rounds);
  EXPECT(Left.Balance == Rounds && Right.Balance == -Rounds);
}

int main(int Argc, char **Argv) {
  if (Argc > 1) {
    Rounds = 4;
    contend();
    return 0;
  }
  heldToTheEnd();
  unbalanced();
  types();
  modes();
  lifetimes();
  once();
  busy(0);
  busy(1);
  privatize();
  wakeFromOutside(waitInBlock);
  wakeFromOutside(retryInBlock);
  contend();
}
