// tmdb_retry sleeps until something that the transaction read has changed.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %t && %each_variant %t
// RUN: env TMDB_OPTIONS=serial_after=1 %t
// RUN: %tmdb_cc -fsanitize=address %s -o %t.asan && %t.asan
// RUN: %each_variant --main %t.asan
// RUN: not --crash %t irrevocable 2>&1 | FileCheck %s --check-prefix=IRREVOCABLE
// RUN: not --crash %t empty 2>&1 | FileCheck %s --check-prefix=EMPTY
// RUN: not --crash %t outside 2>&1 | FileCheck %s --check-prefix=OUTSIDE

#include "Harness.h"

#include <tmdb/tmdb.h>

long Ready, Scratch, Unrelated;
int Attempts, MayRetry;

static void awaitReady(long Unused) {
  __transaction_atomic {
    ++Scratch;
    if (!Ready) {
      bump(&Attempts);
      awaitCount(&MayRetry, 1);
      tmdb_retry();
    }
    Ready = 0;
  }
}

static void setReady(long Irrevocably) {
  __transaction_relaxed {
    if (Irrevocably)
      sched_yield();
    Ready = 1;
  }
}

static void wakeSleeper(long Irrevocably) {
  struct Worker Sleeper;
  Attempts = Scratch = 0;
  MayRetry = 1;
  start(&Sleeper, awaitReady, 0);
  awaitCount(&Attempts, 1);
  EXPECT(awaitBlocked(&Sleeper));
  __transaction_atomic { ++Unrelated; }
  EXPECT(awaitBlocked(&Sleeper) && peek(&Attempts) == 1 && !Scratch);
  setReady(Irrevocably);
  join(&Sleeper);
  EXPECT(Scratch == 1 && !Ready);
}

/// The writer comes between the read and the retry.
static void wakeEarly(long Irrevocably) {
  struct Worker Sleeper, Writer;
  Attempts = MayRetry = 0;
  start(&Sleeper, awaitReady, 0);
  awaitCount(&Attempts, 1);
  start(&Writer, setReady, Irrevocably);
  EXPECT(awaitBlocked(&Writer) || hasOption("privatization=0"));
  bump(&MayRetry);
  join(&Sleeper);
  join(&Writer);
}

enum { Players = 4, Rounds = 2000 };
long Turn;

static void takeTurns(long Player) {
  for (int I = 0; I < Rounds; ++I)
    __transaction_relaxed {
      if (Turn % Players != Player)
        tmdb_retry();
      if (I % 7 == 0)
        getppid();
      ++Turn;
    }
}

/// Every path that commits is irrevocable, but the retry comes first.
static void awaitThenCall(long Unused) {
  __transaction_relaxed {
    if (!Ready) {
      bump(&Attempts);
      tmdb_retry();
    }
    getppid();
  }
}

static void misuse(const char *How) {
  if (!strcmp(How, "irrevocable"))
    // IRREVOCABLE: tmdb_retry cannot undo the block at {{.*}}retry.c:[[#@LINE+1]], which is irrevocable
    __transaction_relaxed {
      if (!Ready && getppid())
        tmdb_retry();
    }
  if (!strcmp(How, "empty"))
    // EMPTY: would sleep for ever: the block at {{.*}}retry.c:[[#@LINE+1]] has read no shared memory
    __transaction_atomic { tmdb_retry(); }
  // OUTSIDE: tmdb_retry was called outside a transaction
  tmdb_retry();
}

int main(int Count, char **Arguments) {
  if (Count > 1)
    misuse(Arguments[1]);
  for (long Irrevocably = 0; Irrevocably < 2; ++Irrevocably) {
    wakeSleeper(Irrevocably);
    wakeEarly(Irrevocably);
  }
  struct Worker Sleeper;
  Attempts = 0;
  start(&Sleeper, awaitThenCall, 0);
  awaitCount(&Attempts, 1);
  setReady(0);
  join(&Sleeper);

  runThreads(Players, takeTurns);
  EXPECT(Turn == Players * Rounds);
}
