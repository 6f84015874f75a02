// Heap memory is named by the user's line, not by the library's or the
// runtime's, even if those are inlined or linked statically.

// RUN: %tmdb_cxx -O2 -g -I%S/Inputs -c %s -o %t.o
// RUN: %tmdb_cxx %t.o -o %t
// DEFINE: %{profile} = env TMDB_OPTIONS=solo=0:privatization=0 tmdb profile -o %t.json -- %t
// RUN: %{profile} && tmdb report %t.json | FileCheck %s --check-prefix VECTOR
// RUN: %{profile} new && tmdb report %t.json | FileCheck %s --check-prefix NEW
// RUN: %{profile} failed realloc && tmdb report %t.json | FileCheck %s --check-prefix KEPT
// RUN: %{profile} largest small block && tmdb report %t.json | FileCheck %s --check-prefix EDGE
// RUN: %clangxx %t.o %libdir/libtmdb_rt.a -o %t
// RUN: %{profile} new && tmdb report %t.json | FileCheck %s --check-prefix NEW

#include "Overlap.h"

#include <cstdint>
#include <vector>

static void reset(long Address) {
  __transaction_atomic { *reinterpret_cast<long *>(Address) = 5; }
}

[[gnu::noinline]] static void increment(long *Value) {
  __transaction_atomic {
    const long Before = *Value;
    overlapWith(reset, reinterpret_cast<long>(Value));
    *Value = Before + 1;
  }
  endInterference();
}

long *Shared;

static void afterFailedRealloc() {
  // KEPT: {{^}}1. True conflict on heap block from heap.cpp:[[@LINE+1]], offset 8
  Shared = static_cast<long *>(calloc(4, sizeof(long)));
  void *volatile Grown = realloc(Shared, PTRDIFF_MAX);
  EXPECT(!Grown);
  increment(&Shared[1]);
}

/// Its size takes every bit that the marks of small blocks have for one.
static void inLargestSmallBlock() {
  // EDGE: {{^}}1. True conflict on heap block from heap.cpp:[[@LINE+1]], offset 1016
  Shared = static_cast<long *>(calloc(128, sizeof(long)));
  increment(&Shared[127]);
}

int main(int Argc, char **) {
  if (Argc > 2) {
    Argc > 3 ? inLargestSmallBlock() : afterFailedRealloc();
    return 0;
  }
  // VECTOR: {{^}}1. True conflict on heap block from heap.cpp:[[@LINE+1]], offset 24
  std::vector<long> Values(10);
  // NEW: {{^}}1. True conflict on heap block from heap.cpp:[[@LINE+1]], offset 16
  __transaction_atomic { Shared = new long[4](); }
  increment(Argc > 1 ? &Shared[2] : &Values[3]);
}
