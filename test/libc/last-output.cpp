// An attempt that ends the program first writes what it has printed, once.
// DEFINE: %{ends} = not --crash %t abort 2>&1 | FileCheck %s \
// DEFINE:   && not --crash %t failed-assert 2>&1 | FileCheck %s \
// DEFINE:   && not --crash %t terminate 2>&1 | FileCheck %s \
// DEFINE:   && not --crash %t noexcept 2>&1 | FileCheck %s \
// DEFINE:   && not --crash %t uncaught 2>&1 | FileCheck %s \
// DEFINE:   && %t caught 2>&1 | FileCheck %s
// RUN: %tmdb_cxx -O0 -fsanitize=leak -stdlib=libc++ -static-libstdc++ %s -o %t
// RUN: %{ends}
// RUN: %tmdb_cxx -O2 -fsanitize=leak %s -o %t
// RUN: export TMDB_OPTIONS=solo=0
// RUN: %{ends}
// As outside blocks, the text for a pipe is lost unless it was flushed.
// RUN: not --crash %t pipe | FileCheck %s --check-prefix=PIPE
// PIPE: flushed
// PIPE-NOT: buffered
// CHECK-NOT: undone
// CHECK: stock is 7
// CHECK-NOT: stock is
#include <cassert>
#include <cstdio>
#include <cstdlib>
#include <exception>

int Stock = 6;

static void fail() { throw Stock; }
static void failWithoutThrowing() noexcept { fail(); }

static void endIn(char Way) {
  __transaction_atomic {
    __transaction_atomic {
      std::fputs("undone\n", stderr);
      __transaction_cancel;
    }
    std::fprintf(stderr, "stock is %d\n", ++Stock);
    if (Way == 'p') {
      std::puts("flushed");
      std::fflush(stdout);
      std::puts("buffered");
    }
    if (Way == 'a' || Way == 'p')
      std::abort();
    assert(Way != 'f');
    if (Way == 't')
      std::terminate();
    if (Way == 'n')
      failWithoutThrowing();
    fail();
  }
}

int main(int, char **Arguments) {
  const char Way = *Arguments[1];
  if (Way != 'c')
    endIn(Way);
  try {
    endIn(Way);
  } catch (int Thrown) {
    return Thrown != 7;
  }
}
