// Local statics and thread_local objects are initialized once, and a cancel
// undoes it. Only a static's initialization runs alone.
// DEFINE: %{run} = %speculate --check %s %t
// RUN: %tmdb_cxx -O0 %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 %libcxx %s -o %t && %{run}
// CHECK-NOT: destroyed
// CHECK-COUNT-4: destroyed 3
// CHECK-NEXT: destroyed 4
// CHECK-NEXT: destroyed 2
// CHECK-NOT: destroyed
// CHECK: commits.serial.irrevocable: 0{{$}}
// CHECK: commits.serial.exclusive: {{[2-6]$}}
#include "Harness.h"

static int Built;

struct Object {
  explicit Object(int Value) : Value(Value) {
    if (Value < 0)
      throw Value;
    ++Built;
  }
  ~Object() { fprintf(stderr, "destroyed %d\n", Value); }
  int Value;
};

template <int Which> int local(int Value) {
  static const Object Kept(Value);
  return Kept.Value;
}

static int Three = 3;
thread_local Object PerThread(Three);

static void race(long) {
  __transaction_atomic {
    EXPECT(PerThread.Value == 3);
    __transaction_cancel;
  }
  for (int Round = 0; Round != 100; ++Round)
    __transaction_atomic {
      EXPECT(local<1>(4 + Round) == 4 && PerThread.Value == 3);
      if (Round == 50)
        __transaction_cancel;
    }
}

int main() {
  __transaction_atomic {
    __transaction_atomic {
      EXPECT(local<0>(1) == 1 && local<0>(9) == 1);
      __transaction_cancel;
    }
    try {
      local<0>(-1);
    } catch (int) {
      EXPECT(Built == 0);
    }
    EXPECT(local<0>(2) == 2 && local<0>(9) == 2);
    if (Built != 1)
      __transaction_cancel;
  }
  EXPECT(local<0>(9) == 2 && Built == 1);

  runThreads(4, race);
  EXPECT(Built == 6);
}
