// A thread outside blocks may act at once on each unlock or update that a
// commit shows it. Nothing can pause a commit between those, so these cases
// race.
// RUN: %tmdb_cc -O2 -pthread %s -o %t && %t && env TMDB_OPTIONS=solo=0 %t
#include "Harness.h"

#include <stdatomic.h>
#include <tmdb/tmdb.h>

enum { Rounds = 30000 };
static atomic_int Slots[Rounds], Added, Stored, Finished;
static pthread_mutex_t Each[Rounds], Outer = PTHREAD_MUTEX_INITIALIZER,
                                     Inner = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t *Made;

static int isFree(pthread_mutex_t *Mutex) {
  return !pthread_mutex_trylock(Mutex) && !pthread_mutex_unlock(Mutex);
}

static void touch(pthread_mutex_t *Mutex) {
  pthread_mutex_lock(Mutex);
  pthread_mutex_unlock(Mutex);
}

static void watchAtomics(long Unused) {
  (void)Unused;
  while (!Finished) {
    const int Filled = Added, Unlocked = Stored;
    EXPECT(!Filled || Slots[Filled - 1]);
    EXPECT(!Unlocked || isFree(&Each[Unlocked - 1]));
  }
}

static void updatesKeepTheirOrder(void) {
  struct Worker Watcher;
  start(&Watcher, watchAtomics, 0);
  for (int I = 0; I != Rounds; ++I)
    __transaction_atomic {
      Slots[I] = 1;
      ++Added;
      touch(&Each[I]);
      Stored = I + 1;
    }
  Finished = 1;
  join(&Watcher);
}

static void watchLocks(long Unused) {
  (void)Unused;
  while (!Finished) {
    pthread_mutex_lock(&Outer);
    EXPECT(isFree(&Inner) && (!Made || isFree(Made)));
    free(Made);
    Made = NULL;
    pthread_mutex_unlock(&Outer);
  }
}

static void unlocksKeepTheirOrder(void) {
  struct Worker Watcher;
  Finished = 0;
  start(&Watcher, watchLocks, 0);
  for (int I = 0; I != Rounds / 10; ++I)
    __transaction_atomic {
      pthread_mutex_lock(&Outer);
      touch(&Inner);
      free(Made);
      Made = malloc(sizeof(pthread_mutex_t));
      pthread_mutex_init(Made, NULL);
      touch(Made);
      pthread_mutex_unlock(&Outer);
    }
  Finished = 1;
  join(&Watcher);
}

static atomic_int Asked, Answered;

static void ask(void) {
  __transaction_relaxed { Asked = 1; }
}

static void answer(long Unused) {
  (void)Unused;
  while (!Asked)
    sched_yield();
  Answered = 1;
}

static void relaxedBlockGetsItsAnswer(void) {
  struct Worker Server;
  start(&Server, answer, 0);
  __transaction_relaxed {
    ask();
    while (!Answered) {
    }
  }
  join(&Server);
}

static atomic_long Ticket;
static long Mine;

static void takeTicket(long Unused) {
  (void)Unused;
  ++Ticket;
}

/// However often its ticket is stale, the block can still be undone.
static void staleResultsLeaveRetryPossible(void) {
  enum { StaleAttempts = 70 };
  __transaction_atomic {
    Mine = Ticket++;
    if (tmdb_attempt() <= StaleAttempts)
      runThreads(1, takeTicket);
    EXPECT(!tmdb_is_irrevocable());
    if (Mine < 0)
      tmdb_retry();
  }
  EXPECT(Mine == StaleAttempts);
}

static atomic_int *Counts;

static void reallocKeepsUpdates(void) {
  Counts = calloc(1, sizeof(*Counts));
  __transaction_atomic {
    Counts[0] = 5;
    Counts = realloc(Counts, 1000 * sizeof(*Counts));
  }
  EXPECT(Counts[0] == 5);
}

int main(void) {
  updatesKeepTheirOrder();
  unlocksKeepTheirOrder();
  relaxedBlockGetsItsAnswer();
  staleResultsLeaveRetryPossible();
  reallocKeepsUpdates();
}
