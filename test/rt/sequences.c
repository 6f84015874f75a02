// The actions of a sequence run one at a time, in the order of their commits.
// RUN: %tmdb_cc -O2 -fsanitize=leak %s -o %t
// RUN: %t && %each_variant %t
// RUN: env TMDB_OPTIONS=turns=always %t
// RUN: not --crash %t null 2>&1 | FileCheck %s
// CHECK: tmdb_on_commit_in_order was given a null sequence
#include "Harness.h"

#include <sys/wait.h>
#include <tmdb/tmdb.h>

static struct tmdb_sequence Journal;
static long Next, Written;
static struct Worker First, Second;
static int Reached, MayGoOn;

static void append(void *Line) { EXPECT((long)Line == ++Written); }

static void add(void (*Action)(void *)) {
  __transaction_atomic {
    tmdb_on_commit_in_order(&Journal, Action, (void *)++Next);
  }
}
static void addOne(long Unused) { add(append); }
static void addFromAction(void *Unused) { add(append); }

static void appendAndAdd(void *Line) {
  add(append);
  append(Line);
}

static void appendAndExit(void *Line) {
  append(Line);
  pthread_exit(NULL);
}

static void mix(long Id) {
  for (int I = 0; I < 300; ++I)
    __transaction_atomic {
      tmdb_on_commit(addFromAction, NULL);
      add(appendAndAdd);
      __transaction_atomic {
        add(append);
        if (I % 2)
          __transaction_cancel;
      }
    }
  __transaction_atomic {
    add(appendAndExit);
    add(append);
  }
}

static void stall(void *Unused) {
  bump(&Reached);
  awaitCount(&MayGoOn, 1);
}

static void addLate(long Unused) {
  __transaction_atomic {
    tmdb_on_commit(stall, NULL);
    add(append);
  }
}

int main(int Count, char **Arguments) {
  if (Count > 1)
    tmdb_on_commit_in_order(NULL, append, NULL);
  tmdb_on_commit_in_order(&Journal, append, (void *)++Next);
  EXPECT(Written == 1);

  start(&First, addLate, 0);
  awaitCount(&Reached, 1);
  EXPECT(runUntilBlocked(&Second, addOne, 0));
  // The child waits for neither of them.
  if (!fork()) {
    Written = Next;
    add(append);
    add(append);
    _exit(Written != Next);
  }
  int Status = 1;
  EXPECT(wait(&Status) > 0 && Status == 0);
  bump(&MayGoOn);
  join(&First);
  join(&Second);

  runThreads(3, mix);
  EXPECT(Written == Next && Next == 3 + 3 * (900 + 150 + 2));
}
