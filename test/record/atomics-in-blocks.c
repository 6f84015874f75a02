// A block's operations on an atomic replay in their order among those of a
// thread outside blocks, even one that fails the swap of the block's commit.
// RUN: %tmdb_cc -O1 -pthread -fplugin-arg-tmdb-trace %s -o %t
// RUN: bash %S/Inputs/repeats.sh %t.recording %t
// RUN: tmdb replay --list %t.recording | grep 'exclusive abort .* retry'
#include "Harness.h"

enum { Rounds = 300 };

static _Atomic unsigned long Ticket;
static _Atomic int Stage;
unsigned long Drawn, Seen, DrawnOutside;

static void *drawOutside(void *Unused) {
  while (Stage != 1)
    sched_yield();
  ++Ticket;
  Stage = 2;
  while (Stage != 3) {
    DrawnOutside = 31 * DrawnOutside + Ticket++;
    sched_yield();
  }
  return Unused;
}

/// In the first attempt that gets here, has the other thread draw a ticket.
PURE static void letOtherDraw(void) {
  if (Stage == 0)
    Stage = 1;
  while (Stage != 2)
    sched_yield();
}

/// Lets the other thread run even on one processor. A replay skips the call.
PURE static void yield(void) { sched_yield(); }

int main(void) {
  pthread_t Other;
  pthread_create(&Other, NULL, drawOutside, NULL);
  __transaction_atomic {
    Drawn = Ticket++;
    letOtherDraw();
  }
  for (int I = 0; I < Rounds; ++I) {
    __transaction_atomic { Seen = 31 * Seen + (yield(), Ticket); }
    __transaction_atomic { Drawn = 31 * Drawn + (yield(), Ticket++); }
    __transaction_atomic { yield(), Ticket += 2; }
  }
  Stage = 3;
  pthread_join(Other, NULL);
  printf("%lx %lx %lx\n", Drawn, Seen, DrawnOutside);
}
