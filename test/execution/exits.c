// Every way out of a block commits it, and the function's variables follow.
// RUN: %tmdb_cc -Wall -Wextra -Werror -O0 -g %s -o %t.O0
// RUN: %tmdb_cc -Wall -Wextra -Werror -O2 -g -fverify-intermediate-code %s -o %t.O2
// RUN: %tmdb_cc -Wall -Wextra -Werror -O3 %s -o %t.O3
// RUN: %each_mode %t.O0 && %each_mode %t.O2 && %each_mode %t.O3
// RUN: %each_variant --check %s %t.O0
// RUN: %each_variant --check %s %t.O2
// RUN: %each_variant --check %s %t.O3
// CHECK: finished
// CHECK: commits.speculative: 22{{$}}
// CHECK: cancels: 5{{$}}

// The nestings take effect: all of the blocks become one transaction.
// DEFINE: %{counts} = env TMDB_OPTIONS=stats=1 %t.O2 2>&1 | FileCheck %s
// RUN: env NESTING=ac %{counts} --check-prefix=ONE -DMODE=serial.solo
// RUN: env NESTING=ca %{counts} --check-prefix=ONE -DMODE=serial.solo
// RUN: env NESTING=ic %{counts} --check-prefix=ONE -DMODE=serial.irrevocable
// ONE: commits: 1{{$}}
// ONE: commits.[[MODE]]: 1{{$}}
#include "Nesting.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

int Shared, Yes = 1;
struct Big {
  long Words[40];
} Global;

static int byReturn(int N) {
  __transaction_atomic { return Shared += N; }
}

static struct Big returnsStruct(struct Big Passed) {
  __transaction_atomic {
    Passed.Words[39] += Global.Words[39];
    return Passed;
  }
}

static int byLoopExits(void) {
  int Sum = 0;
  for (int I = 0; I < 10; I++) {
    __transaction_atomic {
      if (I == 1)
        continue;
      if (I == 4)
        break;
      Sum += 10;
    }
    Sum += 1;
  }
  return Sum;
}

static int byGoto(int Where) {
  int Seen = 0;
  __transaction_atomic {
    Seen = 1;
    __transaction_atomic {
      if (Where == 0)
        goto Near;
      if (Where == 1)
        goto Far;
    }
    Seen += 10;
  Near:
    Seen += 100;
  }
  Seen += 1000;
Far:
  return Seen;
}

static void cancelRestoresVariables(int Length) {
  int Scalar = 1, Small[4] = {0}, Large[400] = {0}, Exposed = 4, Vla[Length];
  int *Pointer = &Exposed;
  struct {
    char A, B;
  } Pair = {1, 2};
  Vla[1] = 5;
  for (int Cancel = 1; Cancel >= 0; Cancel--) {
    __transaction_atomic {
      Scalar++, Small[Yes]++, Large[Yes]++, ++*Pointer, Pair.B++, Vla[Yes]++;
      if (Cancel)
        __transaction_cancel;
    }
    int Step = !Cancel;
    assert(Scalar == 1 + Step && Small[1] == Step && Large[1] == Step);
    assert(Exposed == 4 + Step && Pair.B == 2 + Step && Vla[1] == 5 + Step);
  }
}

static void innerCancelKeepsOuter(void) {
  int Outside = 0;
  __transaction_atomic {
    int Between = 1, Array[100];
    Array[Yes] = 1, Outside = 1;
    __transaction_atomic {
      Between = Array[Yes] = Outside = Shared = 9;
      if (Yes)
        __transaction_cancel;
    }
    Outside += Between + Array[Yes];
  }
  assert(Outside == 3 && Shared != 9);

  __transaction_atomic {
    __transaction_atomic { Outside = Shared = 9; }
    __transaction_cancel;
  }
  // Only the cancel leads here.
  __transaction_atomic { Outside++; }
  assert(Outside == 4 && Shared != 9);
}

static int retriesUntilReady(void) {
  int Tries = 0;
  for (;; Tries++)
    __transaction_atomic {
      if (Tries == 2)
        break;
      else
        __transaction_cancel;
    }
  return Tries;
}

// The variable is named only in the block, yet lives from one run to the next.
static int keepsStateBetweenRuns(void) {
  int Kept, *Alias;
  for (int I = 0; I < 3; I++)
    __transaction_atomic {
      if (I == 0)
        Kept = 0, Alias = &Kept;
      Shared = ++*Alias;
    }
  return Shared;
}

static long sumsArguments(int Count, ...) {
  long Sum = 0;
  __transaction_atomic {
    va_list List;
    va_start(List, Count);
    while (Count--)
      Sum += va_arg(List, long);
    va_end(List);
  }
  return Sum;
}

static void everything(void) {
  assert(byReturn(2) == 2 && Shared == 2);
  Global.Words[39] = 3;
  assert(returnsStruct(Global).Words[39] == 6 && Global.Words[39] == 3);
  assert(byLoopExits() == 33);
  assert(byGoto(0) == 1101 && byGoto(1) == 1 && byGoto(2) == 1111);
  cancelRestoresVariables(3);
  innerCancelKeepsOuter();
  assert(retriesUntilReady() == 2);
  assert(keepsStateBetweenRuns() == 3);
  assert(sumsArguments(8, 1L, 2L, 3L, 4L, 5L, 6L, 7L, 8L) == 36);

  int Values[2] = {0, 0};
  Values[Yes] = 1 + __transaction_atomic(Shared * 2 + Values[0]);
  assert(Values[1] == 7);
  assert(__transaction_atomic(Global).Words[39] == 3);
  assert((Yes ? __transaction_atomic(Shared) : 0) == 3);
  __transaction_atomic {
    int Vla[Shared];
    Vla[2] = 8;
    Shared = Vla[Yes + 1];
  }
  assert(Shared == 8);
}

int main(void) {
  nested(everything);
  fputs("finished\n", stderr);
}
