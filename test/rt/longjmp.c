// A longjmp commits the blocks that it leaves, and no others.
// DEFINE: %{run} = %t && %each_variant --main %t && %each_variant --main %t conflict
// RUN: %tmdb_cc -O2 %s -o %t && %{run}
// RUN: %each_variant %t && %each_variant --except 'visible|htm' %t conflict
// RUN: env TMDB_OPTIONS=turns=always %t
// RUN: %tmdb_cc -O0 %s -o %t && %{run}
// RUN: %tmdb_cc -O2 -D_FORTIFY_SOURCE=2 %s -o %t && %{run}
// RUN: %tmdb_cc -O2 -static %s -o %t && %{run}
// RUN: %tmdb_cc -O1 -fsanitize=address %s -o %t && %{run}
// RUN: %tmdb_cc -O1 -fsanitize=thread %s -o %t && %{run}

#include "Interfere.h"
#include <setjmp.h>
#include <tmdb/tmdb.h>

#define NOINLINE __attribute__((noinline))

long X, Y, Expected;
int Never;
static int Actions;
static sigjmp_buf Target;
static enum { Plain, Underscored, WithMask, Ways } Way;

PURE static void jump(void) {
  if (Way == Plain)
    longjmp(Target, 1);
  if (Way == Underscored)
    _longjmp(Target, 1);
  siglongjmp(Target, 1);
}

/// Returns whether Function jumped.
PURE static int jumps(void (*Function)(void)) {
  if (sigsetjmp(Target, Way == WithMask))
    return 1;
  Function();
  return 0;
}

static void expectCommitted(long Unused) {
  __transaction_atomic { EXPECT(X == Expected); }
}

static void check(void (*Function)(void), int Jumps, long Increase) {
  Expected += Increase;
  EXPECT(jumps(Function) == Jumps && !tmdb_in_transaction());
  runThreads(1, expectCommitted);
  expectCommitted(0);
}

static void countAction(void *Unused) { ++Actions; }

NOINLINE static void leaveAtomic(void) {
  __transaction_atomic {
    ++X;
    tmdb_on_commit(countAction, NULL);
    jump();
    ++X;
  }
}

NOINLINE static void leaveCancellable(void) {
  __transaction_atomic {
    ++X;
    if (Never)
      __transaction_cancel;
    leaveAtomic();
  }
}

NOINLINE static void leaveThree(void) {
  __transaction_atomic {
    ++X;
    leaveCancellable();
  }
}

static void leaveIrrevocable(void) {
  __transaction_relaxed {
    ++X;
    if (!Never)
      siglongjmp(Target, 1);
  }
}

static void stayInside(void) {
  __transaction_atomic {
    ++X;
    EXPECT(jumps(jump) && tmdb_in_transaction());
    if (!Never)
      __transaction_cancel;
  }
}

static void leaveInner(int Cancels) {
  __transaction_atomic {
    EXPECT(jumps(leaveThree) && tmdb_in_transaction());
    ++X;
    if (Cancels)
      __transaction_cancel;
  }
}
static void leaveInnerThenCommit(void) { leaveInner(0); }
static void leaveInnerThenCancel(void) { leaveInner(1); }

NOINLINE static void cancel(void) {
  __transaction_atomic {
    ++X;
    __transaction_cancel;
  }
}

/// glibc must not find the frames of blocks that have ended.
static void leaveAfterCancels(void) {
  cancel();
  __transaction_atomic {
    cancel();
    leaveAtomic();
  }
}

static void writeY(long Value) {
  __transaction_atomic { Y = Value; }
}

/// The commit that the jump begins fails, and the block runs again.
NOINLINE static void jumpIfYIs(long Value) {
  __transaction_atomic {
    const long Seen = Y;
    ++X;
    interfere(writeY, Seen + 1);
    if (Seen == Value)
      leaveAtomic();
  }
}

NOINLINE static void jumpOnlyAtFirst(int Levels) {
  Levels ? jumpOnlyAtFirst(Levels - 1) : jumpIfYIs(Y);
  __asm__ volatile("");
}
static void jumpFromDeep(void) { jumpOnlyAtFirst(2000); }

static void jumpAtBoth(void) {
  __transaction_atomic {
    X += Y >= 0;
    interfere(writeY, Y + 1);
    jump();
  }
}

static void conflict(void) {
  check(jumpFromDeep, 0, 1);
  EXPECT(endInterference() == 2 && !Actions);
  check(jumpAtBoth, 1, 1);
  EXPECT(endInterference() == 2);
}

static void withoutConflict(void) {
  Actions = 0;
  check(leaveAtomic, 1, 1);
  check(leaveCancellable, 1, 2);
  check(leaveThree, 1, 3);
  check(leaveIrrevocable, 1, 1);
  check(stayInside, 0, 0);
  check(leaveInnerThenCommit, 0, 4);
  check(leaveInnerThenCancel, 0, 0);
  check(leaveAfterCancels, 1, 1);
  EXPECT(Actions == 5);
}

int main(int Count, char **Arguments) {
  for (Way = Plain; Way != Ways; ++Way)
    Count > 1 ? conflict() : withoutConflict();
}
