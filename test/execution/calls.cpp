// Calls of every kind run speculatively and are undone, across files too.
// Under the strict rule, only annotated functions have clones there.
// RUN: split-file %s %t && cd %t
// DEFINE: %{run} = %each_variant --check %s ./a.out && %each_mode ./a.out
// RUN: %tmdb_cxx -O0 -fplugin-arg-tmdb-strict main.cpp other.cpp && %{run}
// RUN: %tmdb_cxx -O2 -fplugin-arg-tmdb-strict main.cpp other.cpp && %{run}
// RUN: %tmdb_cxx -O3 -fplugin-arg-tmdb-strict -fPIC -shared other.cpp -o libother.so
// RUN: %tmdb_cxx -O3 -fplugin-arg-tmdb-strict main.cpp ./libother.so && %{run}
// CHECK: finished
// CHECK: commits.speculative: 1{{$}}
// CHECK: commits.serial.irrevocable: 1{{$}}
// CHECK: cancels: 1{{$}}

//--- shared.h
#define SAFE __attribute__((transaction_safe))
extern int Total;
SAFE void addElsewhere(int);
extern "C" SAFE void addInC(int);
void addUnannotated(int);

struct Left {
  SAFE virtual void left() = 0;
};
struct Right {
  SAFE virtual void right() = 0;
};
struct Both : Left, Right {
  SAFE Both();
  SAFE ~Both();
  SAFE void left() override;
  SAFE void right() override;
};
template <int N> SAFE __attribute__((noinline)) void addInline() { Total += N; }

//--- other.cpp
#include "shared.h"
int Total;
void addElsewhere(int N) {
  Total += N;
  addInline<0>();
}
void addInC(int N) { Total += N; }
void addUnannotated(int N) { Total += N; }
Both::Both() { Total += 1 << 3; }
Both::~Both() { Total += 1 << 4; }
void Both::left() { Total += 1 << 5; }
void Both::right() { Total += 1 << 6; }

//--- main.cpp
#include "Nesting.h"
#include "shared.h"
#include <cassert>
#include <cstdio>

int PureCalls;
__attribute__((transaction_pure)) static void pure() { PureCalls++; }
static void recurse(int N) {
  if (N)
    Total++, recurse(N - 1);
}
static void visible(int N) { Total += N; }
struct Local {
  virtual void add() { Total += 1 << 9; }
  void member() { Total += 1 << 10; }
};

void (*Pointers[])(int) = {visible, addElsewhere, addUnannotated};
void (*PurePointer)() = pure;
Local Object, *Virtual = &Object;
void (Local::*Member)() = &Local::member;

static void everything() {
  recurse(1);
  addElsewhere(1 << 1);
  addInC(1 << 2);
  Both B;
  static_cast<Left *>(&B)->left();
  static_cast<Right *>(&B)->right();
  Pointers[0](1 << 7);
  Pointers[1](1 << 8);
  Virtual->add();
  (Object.*Member)();
  addInline<0>();
  pure();
  PurePointer();
}

static void withClones() {
  __transaction_atomic {
    everything();
    __transaction_cancel;
  }
  assert(Total == 0 && PureCalls == 2);
  __transaction_atomic { everything(); }
  assert(Total == (1 << 11) - 1 && PureCalls == 4);
}

// With no clone to call, the block starts again, alone.
static void withoutClone() {
  __transaction_atomic {
    Total = 1 + Total % 2;
    Pointers[2](5);
  }
  assert(Total == 7);
}

int main() {
  nested(withClones);
  nested(withoutClone);
  std::fputs("finished\n", stderr);
}
