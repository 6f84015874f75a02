// When a log cannot grow, the transaction runs alone without logs. If it cannot
// do without them, the program stops with a message.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant --main --check %s %t reads
// RUN: %each_variant --main --check %s %t writes
// RUN: env TMDB_OPTIONS=reads=visible %each_variant --main --check %s %t reads
// RUN: env TMDB_OPTIONS=reads=visible %each_variant --main --check %s %t writes
// RUN: env TMDB_OPTIONS=solo=0:writes=back:stats=1 %t writes 2>&1 | FileCheck %s
// DEFINE: %{stops} = %each_variant --main --check %s --crash
// RUN: %{stops} CANCEL %t cancel
// RUN: %{stops} ACTIONS %t actions

// The lock log fills only when a lazy transaction commits.
// RUN: env TMDB_OPTIONS=solo=0:acquire=lazy:stats=1 %t commit 2>&1 | FileCheck %s

// CHECK: commits.serial.progress: 1{{$}}
// CHECK: aborts.out_of_memory: 1{{$}}

#include "Inputs/Aborts.h"
#include <sys/resource.h>
#include <tmdb/tmdb.h>

// Its mere presence must not keep other blocks from dropping their logs.
void (*Unused)(void) = tmdb_retry;

enum { Words = 100000 };

long Data[Words];

/// While it is exhausted, no mapping can be added or grown.
PURE static void exhaustMemory(bool Exhausted) {
  struct rlimit Limit;
  EXPECT(getrlimit(RLIMIT_AS, &Limit) == 0);
  Limit.rlim_cur = Exhausted ? 0 : Limit.rlim_max;
  EXPECT(setrlimit(RLIMIT_AS, &Limit) == 0);
}

static void increment(int Count) {
  for (int I = 0; I < Count; ++I)
    set(&Data[I], get(&Data[I]) + 1);
}

static void expectAll(long Value) {
  for (int I = 0; I < Words; ++I)
    EXPECT(get(&Data[I]) == Value);
}

static void doNothing(void *Unused) {}

int main(int Count, char **Arguments) {
  const char *Case = Arguments[1];
  __transaction_atomic { set(&X, get(&X) + 1); }
  if (!strcmp(Case, "commit")) {
    __transaction_atomic {
      increment(Words);
      exhaustMemory(true);
    }
    expectAll(1);
    return 0;
  }

  exhaustMemory(true);
  if (!strcmp(Case, "reads")) {
    __transaction_atomic {
      set(&X, get(&X) + 1);
      expectAll(0);
    }
  } else if (!strcmp(Case, "writes")) {
    __transaction_atomic {
      set(&X, get(&X) + 1);
      for (int I = 0; I < Words; ++I)
        set(&Data[I], 1);
    }
    expectAll(1);
  } else if (!strcmp(Case, "cancel")) {
    // CANCEL: tmdb: error: out of memory for a transaction's {{.*}}, in the block at {{.*}}out-of-memory.c:[[#@LINE+1]]
    __transaction_atomic {
      increment(Words);
      __transaction_cancel;
    }
  } else {
    // ACTIONS: tmdb: error: out of memory for a transaction's action log, in the block at {{.*}}out-of-memory.c:[[#@LINE+1]]
    __transaction_atomic {
      for (int I = 0; I < Words; ++I)
        tmdb_on_commit(doNothing, NULL);
    }
  }
  exhaustMemory(false);
  __transaction_atomic { EXPECT(get(&X) == 2); }
}
