// A variable that only a block's lambda can reach needs no barriers. Any other
// keeps them.
// RUN: %tmdb_cxx -O2 -Rpass=tmdb %s -o %t 2>&1 | FileCheck %s
// RUN: %t && env TMDB_OPTIONS=solo=0 %t && env TMDB_OPTIONS=solo=0:acquire=lazy %t
#include "Harness.h"

long Shared = 1;
long *Escaped;
bool Cancels;

// Each use has a block, and so a remark, of its own.
#define ATOMICALLY(...)                                                        \
  [](auto Body) {                                                              \
    __transaction_atomic {                                                     \
      Body();                                                                  \
      if (Cancels)                                                             \
        __transaction_cancel;                                                  \
    }                                                                          \
  }(__VA_ARGS__)

static void confined(long Step) {
  long Sum = 5;
  // CHECK: [[#@LINE+1]]:3: remark: barriers kept: 2 read, 0 write, 0 range;
  ATOMICALLY([&] { Sum += Step + Shared; });
  EXPECT(Sum == (Cancels ? 5 : 6 + Step));
}

static void escapesBefore() {
  long Sum = 5;
  Escaped = &Sum;
  // CHECK: [[#@LINE+1]]:3: remark: barriers kept: {{[0-9]}} read, 2 write,
  ATOMICALLY([&] {
    ++Sum;
    *Escaped *= 2;
  });
  EXPECT(Sum == (Cancels ? 5 : 12));
}

static void escapesInside() {
  long Sum = 5;
  // CHECK: [[#@LINE+1]]:3: remark: barriers kept: {{[0-9]}} read, 2 write,
  ATOMICALLY([&] { Escaped = &++Sum; });
  EXPECT(Cancels ? Sum == 5 : Escaped == &Sum && Sum == 6);
}

static void capturedTwice() {
  long Sum = 5;
  // CHECK: [[#@LINE+1]]:3: remark: barriers kept: {{[0-9]}} read, 2 write,
  ATOMICALLY([&Sum, &Same = Sum] {
    ++Sum;
    Same *= 2;
  });
  EXPECT(Sum == (Cancels ? 5 : 12));
}

static void eitherOfTwo(bool First) {
  long Left = 0, Right = 0;
  // CHECK: [[#@LINE+1]]:3: remark: barriers kept: 2 read, 1 write,
  ATOMICALLY([&Chosen = First ? Left : Right] { ++Chosen; });
  EXPECT(Left == (First && !Cancels) && Right == (!First && !Cancels));
}

static void leftByException() {
  long Sum = 5;
  try {
    // CHECK: [[#@LINE+1]]:5: remark: barriers kept: {{[0-9]}} read, 0 write,
    ATOMICALLY([&] {
      Sum += Shared;
      if (Sum == 6)
        throw 1;
    });
  } catch (int) {
  }
  EXPECT(Sum == 6);
}

int main(int Count, char **) {
  for (int Round = 0; Round != 2 * Count; ++Round) {
    Cancels = Round;
    confined(Count);
    escapesBefore();
    escapesInside();
    capturedTwice();
    eitherOfTwo(Count == 1);
    leftByException();
  }
}
