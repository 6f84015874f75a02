// TSan reports nothing in transactional code, and still finds other races.
// RUN: %tmdb_cc -O1 -g -fsanitize=thread %s -o %t
// RUN: %t 2>&1 | count 0
// RUN: %each_variant --except privatization=0 %t 2>&1 | count 0
// RUN: env TMDB_OPTIONS=serial_after=1 %t 2>&1 | count 0
// RUN: not %t race 2>&1 | FileCheck %s

// CHECK: ThreadSanitizer: data race
// CHECK: Location is global 'Unprotected'

#include "Harness.h"

#include <tmdb/tmdb.h>

struct Node {
  struct Node *Next;
  long Value;
} *Top;
long Count, Unprotected;

static void use(void *Private) {
  ++((struct Node *)Private)->Value;
  free(Private);
}

int Arrived;

/// Relaxed, so that TSan sees no order.
static void arriveAndWait(int Arrivals) {
  __atomic_fetch_add(&Arrived, 1, __ATOMIC_RELAXED);
  while (__atomic_load_n(&Arrived, __ATOMIC_RELAXED) < Arrivals)
    sched_yield();
}

static void pushAndPop(long Unused) {
  for (int I = 0; I < 1000; ++I) {
    struct Node *Mine = calloc(1, sizeof(*Mine));
    Mine->Value = I;
    __transaction_atomic {
      Mine->Next = Top;
      Top = Mine;
    }
    __transaction_atomic {
      struct Node *New = calloc(1, sizeof(*New));
      New->Next = Top;
      Top = New;
      if (I % 2)
        __transaction_cancel;
    }
    // So that nodes pass between threads.
    if (I % 50 == 0)
      arriveAndWait(4 * (I / 50 + 1));
    __transaction_relaxed {
      if (I % 16 == 0)
        sched_yield();
      ++Count;
      Mine = Top;
      Top = Mine->Next;
    }
    use(Mine);
    if (I % 2 == 0)
      __transaction_atomic {
        struct Node *Old = Top;
        Top = Old->Next;
        if (I % 4)
          free(Old);
        else
          tmdb_on_commit(use, Old);
      }
  }
}

static void race(long Second) {
  __transaction_atomic { ++Count; }
  arriveAndWait(2);
  if (Second)
    arriveAndWait(4);
  ++Unprotected;
  if (!Second)
    arriveAndWait(4);
}

int main(int Arguments, char **Unused) {
  runThreads(Arguments > 1 ? 2 : 4, Arguments > 1 ? race : pushAndPop);
  __transaction_relaxed { exit(Arguments == 1 && (Top || Count != 4000)); }
}
