// A block needs memory for what is live, and not for all that it has allocated.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant %t
// RUN: %t

#include "Inputs/Heap.h"
#include "Interfere.h"
#include <tmdb/tmdb.h>

enum { Rounds = 3000, Size = 1000 };

char *Held, Text[8 * Rounds + 1];
long *Items, Count, Moves, Sum;
int Never;

__attribute__((noinline)) static void replaceHeld(int Byte) {
  free(Held);
  Held = memset(malloc(Size), Byte, Size);
}

static void churn(void) {
  for (int I = 0; I < Rounds; ++I) {
    replaceHeld('x');
    free(strndup(Held, Size));
  }
}

PURE static void expectFilled(void *Object) {
  for (int I = 0; I < Size; ++I)
    EXPECT(((char *)Object)[I] == 'k');
}

static void testChurn(void) {
  __transaction_atomic {
    churn();
    EXPECT_SMALL_HEAP();
    if (Never)
      __transaction_cancel;
  }

  // With the default options, the outer block runs solo.
  __transaction_atomic {
    for (int I = 0; I < Rounds; ++I)
      __transaction_atomic {
        replaceHeld('y');
        if (Never)
          __transaction_cancel;
      }
    EXPECT_SMALL_HEAP();
  }
}

static void testWhatMustLast(void) {
  __transaction_atomic {
    replaceHeld('k');
    __transaction_atomic {
      churn();
      EXPECT_SMALL_HEAP();
      __transaction_cancel;
    }
    expectFilled(Held);
  }

  // An action may use an object that is freed after it was added.
  for (int Cancels = 0; Cancels < 2; ++Cancels)
    __transaction_atomic {
      replaceHeld('k');
      (Cancels ? tmdb_on_undo : tmdb_on_commit)(expectFilled, Held);
      churn();
      EXPECT_SMALL_HEAP();
      if (Cancels)
        __transaction_cancel;
    }

  __transaction_atomic { replaceHeld('k'); }
  __transaction_atomic {
    tmdb_on_commit(expectFilled, Held);
    for (int I = 0; I < Rounds; ++I)
      __transaction_atomic {
        if (I == 0)
          replaceHeld('z');
        free(strndup(Held, Size));
        if (Never)
          __transaction_cancel;
      }
    EXPECT_SMALL_HEAP();
  }
}

static void append(void) {
  __transaction_atomic {
    long *Larger = realloc(Items, (Count + 1) * sizeof(long));
    if (!Larger)
      __transaction_cancel;
    Moves += Larger != Items;
    Items = Larger;
    Items[Count] = Count;
    ++Count;
  }
}

static void testRealloc(void) {
  __transaction_atomic {
    while (Count < Rounds)
      append();
    EXPECT_SMALL_HEAP();
  }
  while (Count < 2 * Rounds)
    append();
  EXPECT(Moves < 25);
  for (long I = 0; I < Count; ++I)
    EXPECT(Items[I] == I);
}

static void changeEndOfText(long Unused) {
  __transaction_atomic { Text[8 * Rounds - 1] = '\n'; }
}

static int compare(const void *One, const void *Other) {
  return memcmp(One, Other, 8);
}

static void testCopiesOfArguments(void) {
  for (int I = 0; I < Rounds; ++I)
    sprintf(Text + 8 * I, "%7d ", I);
  __transaction_atomic {
    for (int I = 0, Value; I < Rounds; ++I) {
      if (sscanf(Text + 8 * I, "%d", &Value) != 1)
        __transaction_cancel;
      Sum += Value;
    }
    for (int I = 0; I < 100; ++I) {
      EXPECT(strcoll(Text, Text + 8) < 0);
      qsort(Text, Rounds, 8, compare);
    }
    EXPECT_SMALL_HEAP();
  }
  EXPECT(Sum == Rounds * (Rounds - 1L) / 2);

  // Whether it matches or not, sscanf leaves the rest of the text unread.
  if (!hasOption("solo=0"))
    return;
  __transaction_atomic {
    char Word[8];
    EXPECT(sscanf(Text, "%*d %7s end", Word) == 1);
    EXPECT(sscanf(Text, "%7[a-z]", Word) == 0);
    interfere(changeEndOfText, 0);
    ++Sum;
  }
  EXPECT(endInterference() == 1);
}

int main(void) {
  testChurn();
  testWhatMustLast();
  testRealloc();
  testCopiesOfArguments();
}
