// Threads that take turns to run alone lose no update, beside blocks that must
// speculate. By default the runtime tries both ways.
// RUN: %tmdb_cc -O2 %s -o %t -lm
// RUN: env TMDB_OPTIONS=turns=always %t alone
// RUN: env TMDB_OPTIONS=turns=always:acquire=lazy %t alone
// RUN: %t both

// Whoever asks for speculation, or for a certain algorithm, gets it.
// RUN: env TMDB_OPTIONS=turns=never %t speculating
// RUN: env TMDB_OPTIONS=solo=0 %t speculating
// RUN: env TMDB_OPTIONS=acquire=lazy %t speculating
// RUN: env TMDB_OPTIONS=manager=timeout %t speculating

#include "Harness.h"

#include <fenv.h>
#include <tmdb/tmdb.h>

enum { Threads = 3, Rounds = 100000, ChangesWanted = 4 };

long Left, Right;
static long RoundsDone[Threads];
static int Attached, Finished, Alone, Speculating, Changes, WantsBoth;

/// A block that keeps aborting runs alone too, but never in its first attempt.
PURE static void noteWay(int *WasAlone) {
  if (tmdb_attempt() != 1)
    return;
  const int IsAlone = tmdb_is_irrevocable();
  int *const Way = IsAlone ? &Alone : &Speculating;
  if (!peek(Way))
    bump(Way);
  if (IsAlone != *WasAlone && peek(&Changes) < Threads * ChangesWanted)
    bump(&Changes);
  *WasAlone = IsAlone;
}

static void work(long Index) {
  __transaction_atomic { EXPECT(Left == Right); }
  bump(&Attached);
  awaitCount(&Attached, Threads);

  int WasAlone = 0;
  long Round = 0;
  for (; Round < Rounds ||
         (WantsBoth && peek(&Changes) < Threads * ChangesWanted);
       ++Round) {
    __transaction_atomic {
      noteWay(&WasAlone);
      EXPECT(Left++ == Right++);
    }
    if (Round % 16 == 0)
      __transaction_atomic {
        EXPECT(Left++ == Right);
        __transaction_cancel;
      }
  }
  RoundsDone[Index] = Round;
  // The last thread would otherwise run solo.
  bump(&Finished);
  awaitCount(&Finished, Threads);
  // The runtime divides to compare the two ways.
  EXPECT(!fetestexcept(FE_ALL_EXCEPT));
}

int main(int Count, char **Arguments) {
  const char *Wanted = Arguments[Count - 1];
  WantsBoth = !strcmp(Wanted, "both");
  runThreads(Threads, work);
  EXPECT(Left == RoundsDone[0] + RoundsDone[1] + RoundsDone[2]);
  EXPECT(Left == Right);
  EXPECT(!Alone == !strcmp(Wanted, "speculating"));
  EXPECT(!Speculating == !strcmp(Wanted, "alone"));
}
