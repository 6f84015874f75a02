// The tools on AArch64, in a program whose return addresses are signed.
// REQUIRES: emulated
// RUN: %tmdb_cc -O1 -g -fplugin-arg-tmdb-lockorder -pthread %s -o %t

// The lock checker knows a lock by any tag, and keeps the locks that share a
// page of its map with some that have gone.
// DEFINE: %{locks} = %t locks 2>&1 | FileCheck %s --check-prefix=LOCKS
// RUN: %exits_with 66 %emulate %{locks}
// RUN: %exits_with 66 %emulate -p 16384 %{locks}
// RUN: %exits_with 66 %emulate -p 65536 %{locks}
// LOCKS: tmdb: lock-order cycle: Outer -> Second -> Outer

// RUN: env TMDB_OPTIONS=solo=0 tmdb gdb -q -nx -batch -ex 'break stop' -ex run \
// RUN:   -ex 'tx list' -ex 'tx writes' -ex 'tx reads' -ex 'tx print Balance' \
// RUN:   -ex 'locks' -ex backtrace %t 2>&1 | FileCheck %s --check-prefix=GDB
// GDB:      Active  main at tools.c:[[#BLOCK:]]
// GDB:      Writes of 1.0.0 (Active): 1 word
// GDB:      xxxxxxxx {{.*}} 0xd    main at tools.c:[[#BLOCK+1]]
// GDB:      Reads of 1.0.0 (Active): 2 words
// GDB:      Balance = 13 [logical: 10]
// GDB:      holds Outer, taken in main
// GDB:      #1 {{.*}} in main () at {{.*}}tools.c:[[#BLOCK+2]]

// RUN: not tmdb record -o %t.recording -- %t 2>&1 | FileCheck %s --check-prefix=RECORD
// RECORD: `tmdb record` and `tmdb replay` work only on x86-64, and this program is for AArch64
// RUN: not tmdb explore -- %t 2>&1 | FileCheck %s --check-prefix=EXPLORE
// EXPLORE: `tmdb explore`, `tmdb interleave` and `tmdb replay` work only on x86-64
#include "Harness.h"

#include <stdint.h>
#include <sys/mman.h>

long Balance = 10, Rate = 3;
pthread_mutex_t Outer;

PURE static void *tagged(void *Pointer, uintptr_t Tag) {
  return (void *)((uintptr_t)Pointer | Tag << 56);
}

static void nest(pthread_mutex_t *First, pthread_mutex_t *Second) {
  pthread_mutex_lock(First);
  pthread_mutex_lock(Second);
  pthread_mutex_unlock(Second);
  pthread_mutex_unlock(First);
}

static void invertOrder(void) {
  enum { Span = 1 << 18, Spans = 40 };
  char *Memory = aligned_alloc(Span, Span * Spans);
  pthread_mutex_t *Kept = (pthread_mutex_t *)(Memory + 16384);
  pthread_mutex_init(Kept, NULL);
  nest(&Outer, tagged(Kept, 1));
  for (int I = 0; I != Spans; ++I) {
    pthread_mutex_t *Brief = (pthread_mutex_t *)(Memory + I * Span);
    pthread_mutex_init(Brief, NULL);
    nest(&Outer, Brief);
    pthread_mutex_destroy(Brief);
  }
  nest(tagged(Kept, 2), &Outer);
}

PURE void stop(void) { usleep(1); }

int main(int Argc, char **Argv) {
  if (Argc > 1)
    invertOrder();
  pthread_mutex_lock(&Outer);
  __transaction_atomic {
    *(long *)tagged(&Balance, 0x77) += Rate;
    stop();
  }
  pthread_mutex_unlock(&Outer);
}
