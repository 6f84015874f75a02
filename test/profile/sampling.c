// Once a block has run often, few of its attempts are timed. Its counts stay
// exact, its conflicts keep their lines, and the run is not changed.

// RUN: %tmdb_cc -O2 -g %s -o %t
// DEFINE: %{options} = solo=0
// DEFINE: %{case} = conflicts
// DEFINE: %{profile} = env TMDB_OPTIONS=stats=1:%{options} \
// DEFINE:   tmdb profile -o %t.json -- %t %{case} 2>&1 \
// DEFINE:   | python3 %S/Inputs/counts.py %t.json \
// DEFINE:   && python3 %S/Inputs/sums.py %t.json
// DEFINE: %{check} = tmdb report %t.json | FileCheck %s --check-prefix
// The text leaves out a finding that costs as little as these may.
// DEFINE: %{findings} = tmdb report --json %t.json | FileCheck %s --check-prefix

// RUN: %{profile} && %{check} CONFLICTS && %{findings} LINES
// RUN: python3 %S/Inputs/culprits.py %t.json | FileCheck %s --check-prefix BLAME
// REDEFINE: %{options} = solo=0:reads=invisible:privatization=0
// RUN: %{profile} && %{check} CONFLICTS && %{findings} LINES

// REDEFINE: %{options} = solo=0
// REDEFINE: %{case} = exit
// RUN: %{profile}

// REDEFINE: %{options} = solo=1
// RUN: %{profile}
// REDEFINE: %{case} = pace
// RUN: %{profile} && %{check} PACE
// REDEFINE: %{options} = turns=always
// REDEFINE: %{case} = turn
// RUN: %{profile} && %{check} TURN

#include "Harness.h"

#include <tmdb/tmdb.h>

enum { Often = 5000, Rounds = 40 };

long Contested, Own, Unrelated;
static struct Worker Rival;
static int Ready, Held, Lost, Left;

static void cancelSome(void) {
  for (int I = 0; I != Often; ++I)
    __transaction_atomic {
      __transaction_atomic {
        if (++Own, I % 7 == 0)
          __transaction_cancel;
      }
      if (I % 5 == 0)
        __transaction_cancel;
    }
  // Of every 35 increments, the cancels undo 11.
  EXPECT(Own == Often - (Often + 6) / 7 - (Often + 4) / 5 + (Often + 34) / 35);
}

/// In a round other than 0, keeps its lock until the victim has lost.
__attribute__((noinline)) static void win(int Round) {
  __transaction_atomic {
    Contested = 1;
    if (Round) {
      bump(&Held);
      awaitCount(&Lost, Round);
    }
  }
}

__attribute__((noinline)) static void moveOn(void) {
  __transaction_atomic { ++Unrelated; }
}

static void winAll(long Unused) {
  for (int Round = 1; Round <= Rounds; ++Round) {
    awaitCount(&Ready, Round);
    for (int I = 0; I != Often / 10; ++I)
      win(0);
    win(Round);
    moveOn();
    bump(&Left);
  }
}

/// So the winner is at another block before the victim begins to wait.
static void awaitWinnersNextBlock(void *Unused) {
  awaitCount(&Left, bump(&Lost));
}

__attribute__((noinline)) static void lose(long *Target, int Round) {
  __transaction_atomic {
    if (peek(&Lost) < Round)
      tmdb_on_undo(awaitWinnersNextBlock, NULL);
    *Target = 2;
  }
}
// CONFLICTS: Aborts: 40 (40 writes_invalid)
// LINES: True conflict on Contested
// LINES-SAME: 40 aborts: write at sampling.c:[[@LINE-5]] in lose lost to write at sampling.c:[[#]] in win
// CONFLICTS: lose (sampling.c:[[#]]) 20040 0 40 {{.*}} 0/0 1/1
// BLAME: {{^}}lose waited for win{{$}}

static void loseAll(void) {
  start(&Rival, winAll, 0);
  for (int Round = 1; Round <= Rounds; ++Round) {
    for (int I = 0; I != Often / 10; ++I)
      lose(&Own, 0);
    bump(&Ready);
    awaitCount(&Held, Round);
    lose(&Contested, Round);
  }
  join(&Rival);
}

PURE static void exitIf(int Now) {
  if (Now)
    exit(0);
}

static void exitInBlock(void) {
  for (int I = 0;; ++I)
    __transaction_atomic { exitIf(++Own && I == 10 * Often); }
}

static void standBy(long Unused) {
  moveOn();
  bump(&Ready);
  while (!peek(&Left))
    sleepWhile(&Left, 0);
}

/// With two threads, the runtime soon tries whether turns are faster.
static void tryTurns(void) {
  start(&Rival, standBy, 0);
  awaitCount(&Ready, 1);
  // PACE: {{^}}tryTurns (sampling.c:[[@LINE+2]]) 2000000 {{[1-9]}}
  for (int I = 0; I != 2000000; ++I)
    __transaction_atomic { ++Own; }
  bumpAndWake(&Left);
  join(&Rival);
}

static void takeTurn(long Unused) { moveOn(); }

PURE static void keepRivalWaiting(void) {
  runUntilBlocked(&Rival, takeTurn, 0);
  usleep(100000);
}
// TURN: waiting for a turn to run solo
// TURN-NOT: waiting for serial mode
// TURN: {{^}}1. The threads took turns to run their blocks
// TURN: moveOn (sampling.c:[[#]]) waited
// TURN: turns=never

int main(int Argc, char **Argv) {
  cancelSome();
  if (!strcmp(Argv[1], "conflicts"))
    loseAll();
  if (!strcmp(Argv[1], "exit"))
    exitInBlock();
  if (!strcmp(Argv[1], "pace"))
    tryTurns();
  if (!strcmp(Argv[1], "turn")) {
    __transaction_atomic { keepRivalWaiting(), ++Own; }
    join(&Rival);
  }
}
