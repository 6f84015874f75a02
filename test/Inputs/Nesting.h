// Puts a test's blocks inside other blocks that are chosen at run time, so that
// one build serves for all the modes of each-mode.sh.
#ifndef TMDB_TEST_NESTING_H
#define TMDB_TEST_NESTING_H

#include "Harness.h"

typedef void (*SafeFunction)(void) __attribute__((transaction_safe));

static void nestAtomically(const char *Kinds, SafeFunction Test) {
  if (*Kinds == 'a') {
    __transaction_atomic { nestAtomically(Kinds + 1, Test); }
  } else if (*Kinds == 'c') {
    __transaction_atomic {
      nestAtomically(Kinds + 1, Test);
      if (!*Kinds)
        __transaction_cancel;
    }
  } else {
    EXPECT(!*Kinds);
    Test();
  }
}

/// Calls Test inside one block for each letter of $NESTING, outermost first:
/// `a` is atomic, `c` may cancel but does not, and a leading `i` is
/// irrevocable.
static void nested(SafeFunction Test) {
  const char *Kinds = getenv("NESTING");
  if (Kinds && *Kinds == 'i') {
    __transaction_relaxed {
      sched_yield();
      nestAtomically(Kinds + 1, Test);
    }
  } else {
    nestAtomically(Kinds ? Kinds : "", Test);
  }
}

#endif
