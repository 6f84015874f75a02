// An exception that leaves a block commits it, and reaches the right handler.
// DEFINE: %{run} = %each_mode %t && %each_variant %t
// RUN: %tmdb_cxx -O0 -g %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -g -fverify-intermediate-code %s -o %t && %{run}
// RUN: %tmdb_cxx -O3 %s -o %t && %{run}
#include "Nesting.h"

#include <cassert>
#include <exception>

int Shared, Destroyed;
struct Counted {
  ~Counted() { Destroyed++; }
};

static void throwKind(int Kind) {
  if (Kind == 0)
    throw 1;
  if (Kind == 1)
    throw 2L;
  if (Kind == 2)
    throw 'c';
  if (Kind == 3)
    throw 4.0;
}

// `int` has a handler both inside and outside the block.
static int handlers(int Kind) {
  int Trail = 0;
  try {
    Counted Outside;
    __transaction_atomic {
      Counted Inside;
      Trail = 1;
      Shared++;
      try {
        __transaction_atomic {
          Trail += 2;
          throwKind(Kind);
        }
      } catch (int) {
        Trail += 10;
      }
    }
  } catch (int) {
    return -1;
  } catch (long) {
    return Trail + 100;
  } catch (char) {
    return Trail + 200;
  }
  return Trail;
}

// Once inlined, its caller's handler is in the same function as the block.
static inline void noHandler(int Kind) {
  __transaction_atomic {
    Shared++;
    throwKind(Kind);
  }
}

static int rethrows() {
  int Trail = 0;
  try {
    __transaction_atomic {
      try {
        throwKind(0);
      } catch (...) {
        Trail = 1;
        throw;
      }
    }
  } catch (int N) {
    Trail += N;
  }
  return Trail;
}

static void leavesBlocks() {
  assert(handlers(0) == 13 && handlers(1) == 103 && handlers(2) == 203);
  assert(handlers(4) == 3);
  try {
    handlers(3);
    assert(false);
  } catch (double) {
  }
  assert(Shared == 5 && Destroyed == 10);
  try {
    noHandler(1);
    assert(false);
  } catch (long) {
  }
  assert(Shared == 6 && rethrows() == 2);
}

int main() {
  nested(leavesBlocks);
  assert(!std::current_exception() && !std::uncaught_exceptions());

  // Had a block been left open, this cancel would not be the outermost.
  __transaction_atomic {
    Shared = 0;
    __transaction_cancel;
  }
  assert(Shared == 6);
}
