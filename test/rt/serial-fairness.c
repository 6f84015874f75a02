// A thread that runs one irrevocable block after another starves neither a
// speculative transaction nor another irrevocable one.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: env TMDB_OPTIONS=solo=0 %t

#include "Harness.h"

enum { MaxTurns = 1000 };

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
  hog(speculative);
  hog(irrevocable);
}
