// What a pure function sees of the transaction's writes, and nested cancels
// over a write buffer.
// RUN: %tmdb_cc -O0 -fsanitize=address %s -o %t.asan
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant %t.asan && %each_variant %t
// RUN: env TMDB_OPTIONS=solo=0 %t | FileCheck %s -DSEEN=1
// RUN: env TMDB_OPTIONS=solo=0:writes=back %t | FileCheck %s -DSEEN=0
// RUN: env TMDB_OPTIONS=solo=0:acquire=lazy %t | FileCheck %s -DSEEN=0

// CHECK: a pure function sees [[SEEN]]

#include "Inputs/Aborts.h"
#include <errno.h>

enum { Words = 3000 };

long Data[Words], *Object;
union {
  long Word;
  char Bytes[sizeof(long)];
} Mixed;

PURE static long look(const long *At) { return *(const volatile long *)At; }
PURE static int lookAtErrno(void) { return errno; }

__attribute__((noinline)) static void setByte(int Index, char Value) {
  Mixed.Bytes[Index] = Value;
}

__attribute__((noinline)) static void useOwnFrame(void) {
  long Local = 0;
  set(&Local, 2);
  EXPECT(look(&Local) == 2);
  __transaction_atomic {
    set(&Local, 3);
    __transaction_cancel;
  }
  EXPECT(Local == 2);
}

static void writtenInPlace(size_t Count) {
  __transaction_atomic {
    useOwnFrame();
    errno = EDOM;
    EXPECT(lookAtErrno() == EDOM);
    long *New = Object = calloc(Count, sizeof(long));
    set(New, 4);
    set(&New[Count - 1], 4);
    __transaction_atomic {
      set(New, 5);
      __transaction_cancel;
    }
    EXPECT(look(New) == 4 && look(&New[Count - 1]) == 4);
  }
  free(Object);
}

PURE static void answer(long *Out) { *(volatile long *)Out = 42; }

static void pureFunctionsWriteLocals(long Unused) {
  long Local = 1;
  __transaction_atomic {
    set(&Local, 2);
    __transaction_cancel;
  }
  __transaction_atomic {
    EXPECT(Local == 1);
    set(&Local, Unused);
    answer(&Local);
  }
  EXPECT(Local == 42);
}

static void fill(int Count, long Value) {
  for (int I = 0; I < Count; ++I)
    set(&Data[I], Value);
}

static void expectFilled(int Count, long Value) {
  for (int I = 0; I < Words; ++I)
    EXPECT(get(&Data[I]) == (I < Count ? Value : 0));
}

static void nestedCancels(int Never) {
  __transaction_atomic {
    setByte(0, 1);
    fill(10, 1);
    __transaction_atomic {
      setByte(1, 2);
      fill(20, 2);
      __transaction_atomic {
        set(&Mixed.Word, -1);
        // The buffer's index grows, and must then forget these.
        fill(Words, 3);
        __transaction_cancel;
      }
      EXPECT(get(&Mixed.Word) == 0x0201);
      expectFilled(20, 2);
      if (Never)
        __transaction_cancel;
    }
    __transaction_atomic {
      setByte(0, 9);
      setByte(2, 9);
      __transaction_cancel;
    }
    setByte(3, 4);
    EXPECT(get(&Mixed.Word) == 0x04000201);
  }
  EXPECT(Mixed.Word == 0x04000201);
  expectFilled(20, 2);
}

int main(int Count, char **Arguments) {
  pureFunctionsWriteLocals(0);
  runThreads(1, pureFunctionsWriteLocals);
  long Seen;
  __transaction_atomic {
    set(&X, 1);
    Seen = look(&X);
  }
  printf("a pure function sees %ld\n", Seen);
  for (size_t Size = 1; Size < 1000000; Size *= 7)
    writtenInPlace(Size);
  nestedCancels(Count > 1);
}
