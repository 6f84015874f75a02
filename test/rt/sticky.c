// With sticky reads, a writer waits only for those that have read its data, however
// many threads there are.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: env TMDB_OPTIONS=solo=0 %t

#include "Harness.h"

#include <string.h>

/// More than there are slots.
enum { Readers = 70, RowLength = 1000 };
static long Shared, Other, Row[RowLength];
static int Inside, Resume, Attempts;

static void readAndPause(long Unused) {
  (void)Unused;
  __transaction_atomic {
    const long First = Shared;
    bump(&Attempts);
    bump(&Inside);
    sleepWhile(&Resume, 0);
    awaitCount(&Resume, 1);
    EXPECT(Shared == First);
  }
}

static void add(long Address) {
  __transaction_atomic { ++*(long *)Address; }
}

static void testWithReaders(int Count) {
  struct Worker All[Readers], Writer;
  Inside = Resume = Attempts = 0;
  for (int I = 0; I != Count; ++I)
    start(&All[I], readAndPause, 0);
  awaitCount(&Inside, Count);
  EXPECT(!runUntilBlocked(&Writer, add, (long)&Other));
  join(&Writer);
  EXPECT(runUntilBlocked(&Writer, add, (long)&Shared));
  bumpAndWake(&Resume);
  for (int I = 0; I != Count; ++I)
    join(&All[I]);
  join(&Writer);
  EXPECT(Attempts >= 2 * Count);
}

static int Turn, Slotted;

static void writeInTurn(long Number) {
  add((long)&Other);
  bump(&Slotted);
  for (int Seen; (Seen = peek(&Turn)) < Number;)
    sleepWhile(&Turn, Seen);
  add((long)&Shared);
  bump(&Slotted);
  for (int Seen; (Seen = peek(&Turn)) <= Readers;)
    sleepWhile(&Turn, Seen);
}

/// A writer tells a later thread whichever slot it has itself, or none.
static void testEachSlot(void) {
  struct Worker Writers[Readers], Reader;
  for (int I = 0; I != Readers; ++I) {
    start(&Writers[I], writeInTurn, I + 1);
    awaitCount(&Slotted, I + 1);
  }
  for (int I = 0; I != Readers; ++I) {
    Inside = Resume = Attempts = 0;
    start(&Reader, readAndPause, 0);
    awaitCount(&Inside, 1);
    const long Before = Shared;
    bumpAndWake(&Turn);
    while (__atomic_load_n(&Shared, __ATOMIC_RELAXED) == Before)
      sched_yield();
    awaitBlocked(&Writers[I]);
    EXPECT(peek(&Slotted) == Readers + I);
    bumpAndWake(&Resume);
    join(&Reader);
    awaitCount(&Slotted, Readers + I + 1);
  }
  bumpAndWake(&Turn);
  for (int I = 0; I != Readers; ++I)
    join(&Writers[I]);
}

PURE static void keep(const long *Copy) { __asm__("" : : "r"(Copy) : "memory"); }

/// The second copy finds every record marked, and logs whole runs of them.
static void testRun(long Index) {
  struct Worker Writer;
  static long Seen;
  Attempts = 0;
  for (int Round = 0; Round != 2; ++Round)
    __transaction_atomic {
      long Own[RowLength];
      memcpy(Own, Row, sizeof(Row));
      keep(Own);
      if (Round && bump(&Attempts) == 1)
        EXPECT(runUntilBlocked(&Writer, add, (long)&Row[Index]));
      Seen = Own[Index];
    }
  join(&Writer);
  EXPECT(Attempts == 2 && Seen == 1);
}

int main(void) {
  testEachSlot();
  testWithReaders(1);
  testWithReaders(Readers);
  testRun(0);
  testRun(RowLength / 2);
  testRun(RowLength - 1);
  return 0;
}
