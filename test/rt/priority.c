// The priority manager. A holder and a challenger each restart a set number of
// times, and then meet at X. With extend=0, a write to newer data restarts a
// transaction without making its reads visible.
// RUN: %tmdb_cc -O2 %s -o %t
// DEFINE: %{with} = env TMDB_OPTIONS=solo=0:manager=priority:privatization=0
// RUN: %{with} %t | FileCheck %s
// RUN: %{with}:acquire=lazy %t | FileCheck %s
// RUN: %{with}:extend=0 %t eager | FileCheck %s --check-prefixes=CHECK,EAGER
// RUN: %{with}:extend=0:writes=back %t eager | FileCheck %s --check-prefixes=CHECK,EAGER

// CHECK: read 0, write 0: holder aborts (reads invalid, read-write, X, unknown); challenger commits
// CHECK: read 1, write 0: holder commits; challenger aborts (writes invalid, write-read, X, holder)
// EAGER: read 1, write 2: holder aborts (by other, write-read, X, challenger); challenger commits
// EAGER: write 0, read 1: holder aborts (by other, read-write, X, challenger)
// EAGER: write 0, write 1: holder aborts (by other, write-write, X, challenger)
// EAGER: write 2, write 3: holder aborts (by other, write-write, X, challenger)
// EAGER: write 2, write 2: holder commits; challenger aborts (writes invalid, write-write, X, holder)
// EAGER: write 3, read 1: holder commits; challenger aborts (reads invalid, read-write, X, holder)

#include "Inputs/Aborts.h"

enum Access { Read, Write };

struct Player {
  enum Access Access;
  uint32_t Restarts;
  long Stale, Result;
  struct Side Side;
  struct Worker Worker;
};

static struct Player Holder, Challenger;
static int Holding;

static void overwrite(long Address) {
  __transaction_atomic { set((long *)Address, 1); }
}

PURE static void makeStale(long *Word) {
  struct Worker Writer;
  start(&Writer, overwrite, (long)Word);
  join(&Writer);
}

/// A reader restarts because its validation fails.
static void restartAsPlanned(struct Player *Self) {
  if (tmdb_attempt() > Self->Restarts)
    return;
  if (Self->Access == Read)
    set(&Self->Result, get(&Self->Stale));
  makeStale(&Self->Stale);
  if (Self->Access == Read)
    set(&Self->Result, get(&Self->Stale));
  else
    set(&Self->Stale, 2);
  EXPECT(!"the attempt goes on");
}

static void accessX(struct Player *Self) {
  if (Self->Access == Read)
    set(&Self->Result, get(&X));
  else
    set(&X, 1);
}

static void hold(long Unused) {
  __transaction_atomic {
    restartAsPlanned(&Holder);
    if (noteAttempt(&Holder.Side)) {
      accessX(&Holder);
      bump(&Holding);
      awaitCount(&Challenger.Side.Attempts, 1);
      awaitBlocked(&Challenger.Worker);
    } else {
      awaitCount(&Challenger.Worker.Finished, 1);
    }
  }
}

static void challenge(long Unused) {
  __transaction_atomic {
    restartAsPlanned(&Challenger);
    noteAttempt(&Challenger.Side);
    accessX(&Challenger);
  }
}

static void meet(enum Access Held, uint32_t HolderRestarts, enum Access Wanted,
                 uint32_t ChallengerRestarts) {
  static const char *const Names[] = {"read", "write"};
  Holder = (struct Player){Held, HolderRestarts, .Side = {"holder"}};
  Challenger =
      (struct Player){Wanted, ChallengerRestarts, .Side = {"challenger"}};
  Holding = 0;
  start(&Holder.Worker, hold, 0);
  awaitCount(&Holding, 1);
  start(&Challenger.Worker, challenge, 0);
  join(&Holder.Worker);
  join(&Challenger.Worker);
  printf("%s %u, %s %u: ", Names[Held], HolderRestarts, Names[Wanted],
         ChallengerRestarts);
  printOutcome(&Holder.Side, &Challenger.Side);
  printf("; ");
  printOutcome(&Challenger.Side, &Holder.Side);
  puts("");
}

int main(int Count, char **Arguments) {
  meet(Read, 0, Write, 0);
  meet(Read, 1, Write, 0);
  if (Count == 1)
    return 0;
  meet(Read, 1, Write, 2);
  meet(Write, 0, Read, 1);
  meet(Write, 0, Write, 1);
  meet(Write, 2, Write, 3);
  meet(Write, 2, Write, 2);
  meet(Write, 3, Read, 1);
}
