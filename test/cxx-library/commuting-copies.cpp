// Blocks that only copy a shared_ptr, or drop one of several owners, do not
// conflict. One that depends on the number of owners waits for them.
// RUN: %tmdb_cxx -O2 %s -o %t && env TMDB_OPTIONS=solo=0 %t
// RUN: %tmdb_cxx -O0 -fsanitize=address %libcxx %s -o %t && env TMDB_OPTIONS=solo=0 %t
#include "Harness.h"

#include <memory>
#include <tmdb/tmdb.h>

static std::shared_ptr<int> Original, Copies[2];
static int Destroyed;
static Worker Other;

static void copyOriginal(long) {
  __transaction_atomic { Copies[1] = Original; }
}

static void dropCopy(long) {
  __transaction_atomic { Copies[1].reset(); }
}

static void dropLast(long) {
  __transaction_atomic {
    Copies[1].reset();
    EXPECT(Destroyed == 1);
  }
}

static void expectOwners(long Count) {
  __transaction_atomic { EXPECT(Original.use_count() == Count); }
}

PURE static void runToEnd(void (*Function)(long)) {
  EXPECT(tmdb_attempt() == 1 && !runUntilBlocked(&Other, Function, 0));
  join(&Other);
}

static void countWaitsForCopier(bool Cancel) {
  __transaction_atomic {
    Copies[0] = Original;
    EXPECT(runUntilBlocked(&Other, expectOwners, Cancel ? 1 : 2));
    if (Cancel)
      __transaction_cancel;
  }
  join(&Other);
  Copies[0].reset();
}

int main() {
  Original.reset(new int, [](const int *Object) {
    ++Destroyed;
    delete Object;
  });
  __transaction_atomic {
    Copies[0] = Original;
    runToEnd(copyOriginal);
  }
  EXPECT(Original.use_count() == 3);
  __transaction_atomic {
    Copies[0].reset();
    runToEnd(dropCopy);
  }
  EXPECT(Original.use_count() == 1);

  countWaitsForCopier(false);
  countWaitsForCopier(true);

  // Of two drops that leave no owner, the second destroys the object in its block.
  Copies[0] = Original;
  Copies[1] = std::move(Original);
  __transaction_atomic {
    Copies[0].reset();
    EXPECT(runUntilBlocked(&Other, dropLast, 0));
  }
  join(&Other);
  EXPECT(Destroyed == 1);
}
