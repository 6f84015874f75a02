// A thread that runs one irrevocable block after another starves neither a
// speculative transaction nor another irrevocable one.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant %t

#define _GNU_SOURCE
#include "Harness.h"

enum { MaxTurns = 50 };

long Done;
static struct Worker Other;

static void speculative(long Unused) {
  __transaction_atomic { Done = 1; }
}

static void irrevocable(long Unused) {
  __transaction_relaxed {
    sched_yield();
    Done = 1;
  }
}

static void hog(void (*Rival)(long)) {
  Done = 0;
  for (int Turn = 0, Stop = 0; !Stop; ++Turn) {
    EXPECT(Turn < MaxTurns);
    // Gives the lock up only while the rival sleeps, and wants it back at once.
    __transaction_relaxed {
      sched_yield();
      if (Turn == 0)
        start(&Other, Rival, 0);
      Stop = Done;
      if (!Stop)
        awaitBlocked(&Other);
    }
  }
  join(&Other);
}

int main(void) {
  // On one processor and in this class, a thread that is woken does not get to
  // run, and win the lock by luck, before the hog asks for it again.
  cpu_set_t One;
  CPU_ZERO(&One);
  CPU_SET(sched_getcpu(), &One);
  sched_setaffinity(0, sizeof(One), &One);
  sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});

  hog(speculative);
  hog(irrevocable);
}
