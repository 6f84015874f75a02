// Nested and outer cancel, speculatively and in serial mode.
// RUN: %tmdb_cc -O0 %s -o %t.O0
// RUN: %tmdb_cc -O2 %s -o %t.O2
// RUN: %each_variant %t.O0
// RUN: %each_variant %t.O2
// RUN: env TMDB_OPTIONS=turns=never %t.O2

#include "Interfere.h"

long A, B, C;
int Yes = 1;

__attribute__((noinline)) static void set(long *To, long Value) { *To = Value; }

static void nested(void) {
  A = B = C = 0;
  __transaction_atomic {
    set(&A, 1);
    __transaction_atomic {
      set(&A, 2);
      set(&B, 2);
      __transaction_atomic { set(&C, 3); }
      if (Yes)
        __transaction_cancel;
    }
    EXPECT(A == 1 && B == 0 && C == 0);
    set(&C, 4);
  }
  EXPECT(A == 1 && B == 0 && C == 4);
}

static void innerCommitThenCancel(void) {
  A = B = 0;
  __transaction_atomic {
    __transaction_atomic {
      set(&A, 1);
      if (!Yes)
        __transaction_cancel;
    }
    __transaction_atomic {
      set(&A, 2);
      set(&B, 2);
      __transaction_cancel;
    }
    EXPECT(A == 1);
    __transaction_cancel;
  }
  EXPECT(A == 0 && B == 0);
}

static void outer(void) {
  A = B = C = 0;
  // clang-format off
  __transaction_atomic [[outer]] {
    set(&A, 1);
    __transaction_atomic {
      set(&B, 1);
      if (!Yes)
        __transaction_cancel;
      __transaction_cancel [[outer]];
    }
    EXPECT(0);
  }
  // clang-format on
  __transaction_atomic { set(&C, 1); }
  EXPECT(A == 0 && B == 0 && C == 1);
}

/// Opens more scopes than their list first has room for.
static void recurse(int Depth) {
  __transaction_atomic {
    ++A;
    if (Depth < 3000)
      recurse(Depth + 1);
    if (Depth == 2000)
      __transaction_cancel;
  }
}

__attribute__((noinline)) static void fillOwnFrame(void) {
  long Frame[256];
  for (int I = 0; I < 256; ++I)
    set(&Frame[I], I);
  set(&B, Frame[Yes]);
}

/// The undo log names stack that the rollback itself runs on.
static void deadFrames(void) {
  long Live = 1;
  set(&Live, 1);
  __transaction_atomic {
    set(&Live, 2);
    fillOwnFrame();
    __transaction_cancel;
  }
  EXPECT(Live == 1);
}

static void setA(long Value) {
  __transaction_atomic { A = Value; }
}

/// What a cancelled block read still decides what the transaction did.
static void cancelledReadsCount(void) {
  A = B = C = 0;
  __transaction_atomic {
    __transaction_atomic {
      set(&B, 1);
      if (A == 0)
        __transaction_cancel;
    }
    interfere(setA, 1);
    set(&C, 1);
    if (!Yes)
      __transaction_cancel;
  }
  const int Tries = endInterference();
  // A visible read makes the writer lose instead, and a solo block makes it wait.
  const int Lost = hasOption("solo=0") && !hasOption("reads=visible");
  EXPECT(Tries == 1 + Lost && B == Lost);
}

int main(void) {
  nested();
  innerCommitThenCancel();
  outer();
  deadFrames();
  A = 0;
  recurse(0);
  EXPECT(A == 2000);
  cancelledReadsCount();
}
