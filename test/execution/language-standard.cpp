// The blocks and qualifiers of N4514, and `noexcept`.
// RUN: %tmdb_cxx -Wall -Werror %s -o %t && %each_mode %t
// RUN: %each_variant %t
// RUN: not --crash %t terminate
// RUN: %tmdb_cxx -Wall -Werror -O2 %s -o %t && %each_mode %t
// RUN: %each_variant %t
// RUN: not --crash %t terminate
#include "Nesting.h"

static long Shared;

struct Shape {
  virtual void grow() transaction_safe = 0;
  virtual void shrink() transaction_safe_dynamic { --Shared; }
};
struct Square : Shape {
  void grow() override { Shared += 4; }
};

static void cancelled(Shape &S, void (*Callback)() transaction_safe) {
  Shared = 0;
  atomic_commit {
    synchronized { S.grow(); }
    S.shrink();
    Callback();
    EXPECT(Shared == 30);
    __transaction_cancel;
  }
  EXPECT(Shared == 0);
}

static void fail() { throw 1; }

template <bool Noexcept> static void escapes() {
  Shared = 0;
  try {
    __transaction_atomic noexcept(Noexcept) {
      Shared = 1;
      fail();
    }
  } catch (int) {
    ++Shared;
  }
  EXPECT(Shared == 2);
}

static void count(long Thread) {
  for (int I = 0; I < 20000; ++I) {
    if (Thread)
      synchronized { ++Shared; }
    else
      atomic_noexcept { ++Shared; }
  }
}

int main(int Argc, char **) {
  if (Argc > 1)
    escapes<true>();
  nested(escapes<false>);
  nested([]() transaction_safe {
    Square S;
    cancelled(S, []() transaction_safe { Shared *= 10; });
  });
  runThreads(2, count);
  EXPECT(Shared == 40000);
}
