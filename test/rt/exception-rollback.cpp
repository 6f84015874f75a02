// A rollback at any stage of an exception's life leaks nothing and leaves no
// live exception. atomic_cancel keeps the exception alone.
// DEFINE: %{run} = %each_variant %t
// RUN: %tmdb_cxx -std=c++17 -O0 -fsanitize=address %s -o %t && %{run}
// RUN: %tmdb_cxx -std=c++17 -O1 -fsanitize=leak -stdlib=libc++ %s -o %t && %{run}
// RUN: %tmdb_cxx -std=c++17 -O2 -static %s -o %t && %{run}
// RUN: %tmdb_cxx -std=c++17 -O0 -static -stdlib=libc++ %s -o %t && %{run}
// RUN: env TMDB_OPTIONS=turns=never %t
// RUN: not --crash %t unsupported 2>&1 | FileCheck %s

#include "Harness.h"

#include <exception>
#include <tmdb/tmdb.h>
#include <tmdb/tx_exception.h>

long Live, Written, Contested, Other;

enum Disturbance { Conflict, Cancel, NestedCancel, Irrevocable };
Disturbance How;
int Target, Reached, Disturbed;

PURE static bool isDue() {
  return ++Reached == Target && (Disturbed = 1, true);
}

static void overwrite(long) {
  __transaction_atomic {
    ++Contested;
    ++Other;
  }
}

/// A visible reader makes the rival lose, and a solo block makes it wait.
static bool canLoseToRival() {
  return hasOption("solo=0") && !hasOption("reads=visible");
}

Worker Rival;
PURE static void letRivalCommit() {
  runUntilBlocked(&Rival, overwrite, 0);
}

extern "C" [[noreturn]] PURE void cancelInnermost(bool Outer, const void *Site)
    __asm__("__tmdb_cancel");
extern "C" PURE void becomeIrrevocable(const void *Site)
    __asm__("__tmdb_become_irrevocable");

/// Rolls back at the Target-th call. No keyword can do so from a destructor.
static void stage() {
  Written += Contested + 1;
  if (!isDue())
    return;
  if (How == Conflict) {
    letRivalCommit();
    EXPECT(Other < 0);
  } else if (How == Irrevocable) {
    becomeIrrevocable(nullptr);
  } else {
    cancelInnermost(false, nullptr);
  }
}

struct Owner {
  long *Value = new long(7);
  Owner() { ++Live, stage(); }
  Owner(const Owner &) : Owner() {}
  ~Owner() { stage(), --Live, delete Value; }
};

struct FailsToBuild : Owner {
  FailsToBuild() { throw 1; }
};

struct Unwound {
  int Expected;
  ~Unwound() { stage(), EXPECT(std::uncaught_exceptions() == Expected); }
};

PURE static void throwFromLibrary() { throw std::out_of_range("library"); }
PURE static void rethrowFromLibrary() { throw; }

static void throwAndCatch() {
  try {
    try {
      const Unwound Guard{1};
      throw Owner();
    } catch (Owner Copy) {
      const Unwound Guard{1};
      throw;
    }
  } catch (const Owner &Caught) {
    EXPECT(*Caught.Value == 7);
    try {
      throw FailsToBuild();
    } catch (int) {
      stage();
    }
  }
  try {
    const Unwound Guard{1};
    throwFromLibrary();
  } catch (const std::exception &) {
    stage();
  }
  try {
    const Unwound Guard{1};
    throw std::runtime_error("built in the block");
  } catch (const std::exception &) {
    stage();
  }
  // What a handler outside the transaction holds.
  try {
    const Unwound Guard{1};
    Target % 2 ? throw : rethrowFromLibrary();
  } catch (double) {
    stage();
  }
  stage();
}

static void disturbOnce() {
  const std::exception_ptr Before = std::current_exception();
  const long WrittenBefore = Written;
  Reached = Disturbed = 0;
  __transaction_atomic {
    if (How != NestedCancel) {
      throwAndCatch();
    } else {
      __transaction_atomic {
        throwAndCatch();
        if (Live)
          __transaction_cancel;
      }
    }
    if (Live)
      __transaction_cancel;
  }
  if (Disturbed && How == Conflict)
    join(&Rival);
  if (Disturbed && (How == Cancel || How == NestedCancel))
    EXPECT(Written == WrittenBefore);
  EXPECT(Live == 0 && std::uncaught_exceptions() == 0);
  EXPECT(std::current_exception() == Before);
}

static void disturbEachStage() {
  for (const Disturbance Each : {Conflict, Cancel, NestedCancel, Irrevocable}) {
    // A visible reader would not lose the conflict.
    if (Each == Conflict && !canLoseToRival())
      continue;
    How = Each;
    Target = 0;
    do {
      ++Target;
      try {
        throw 0.5;
      } catch (double) {
        disturbOnce();
      }
      EXPECT(!std::current_exception());
    } while (Disturbed);
    EXPECT(Target > 15);
  }
}

PURE static void conflictOnce() {
  if (tmdb_attempt() == 1)
    letRivalCommit();
}

static void failCommitWhileEscaping() {
  try {
    __transaction_atomic {
      Written += Contested + 1;
      conflictOnce();
      throw Owner();
    }
  } catch (const Owner &Caught) {
    EXPECT(Live == 1 && *Caught.Value == 7 && !std::uncaught_exceptions());
  }
  join(&Rival);
  EXPECT(Live == 0);
}

template <typename Type, typename Thrower, typename Checker>
static void expectCancel(Thrower Throw, Checker Check) {
  const auto CancelAndCatch = [&] {
    long Local = 0;
    try {
      atomic_cancel {
        Written = Local = 1;
        Throw();
      }
    } catch (const Type &Caught) {
      return Check(Caught) && !Written && !Local && !std::uncaught_exceptions();
    }
    return false;
  };
  Written = 0;
  EXPECT(CancelAndCatch());
  __transaction_atomic { EXPECT(CancelAndCatch()); }
  __transaction_atomic {
    EXPECT(CancelAndCatch());
    __transaction_cancel;
  }
}

static auto says(const char *Text) {
  return [=](const std::exception &Caught) {
    return !strcmp(Caught.what(), Text);
  };
}

static void cancelOnThrow() {
  expectCancel<long>([] { throw Written + 4; }, [](long V) { return V == 5; });
  expectCancel<std::exception>([] { throw std::length_error("long"); },
                               says("long"));
  expectCancel<std::exception>([] { throwFromLibrary(); }, says("library"));
  expectCancel<std::tx_exception<long>>(
      [] { throw std::tx_exception<long>(Written, "tx"); },
      [](const auto &Tx) { return Tx.get() == 1 && says("tx")(Tx); });
  try {
    throw 'c';
  } catch (char) {
    expectCancel<char>([] { throw; }, [](char V) { return V == 'c'; });
  }
  EXPECT(!std::current_exception());
}

int main(int Count, char **) {
  if (Count > 1)
    // CHECK: an exception of type {{5?}}Owner cannot cancel the block at
    expectCancel<Owner>([] { throw Owner(); }, [](auto &) { return true; });
  disturbEachStage();
  Target = 0;
  failCommitWhileEscaping();
  cancelOnThrow();
}
