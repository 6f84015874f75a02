// The features of the language that cost the runtime work.

#include "Case.h"

#include <cstdarg>

#ifdef BENCH_TRANSACTIONS
#include <tmdb/tmdb.h>
#endif

using namespace bench;

/// Plain code cannot cancel, so no sum depends on the second.
long Counter, Discarded;

BENCH_STEPS(same_variable) { return ++Counter; }
BENCH_STEPS_ON_INPUT(distinct_variables) { return ++Numbers[I]; }

static long countInBlock() {
  BENCH_BLOCK {
    ++Counter;
    if (Never)
      BENCH_CANCEL;
  }
  return Counter;
}

BENCH_STEPS(nested_by_count) { return countInBlock(); }
BENCH_STEPS(cancelled_by_count) {
  BENCH_BLOCK {
    ++Discarded;
    BENCH_CANCEL;
  }
  return I;
}

enum class Ending { Commits, MayCancel, Cancels };

template <Ending How> [[gnu::noinline]] static void nest(long Depth) {
  BENCH_BLOCK {
    if (Depth)
      nest<How>(Depth - 1);
    ++(How == Ending::Cancels ? Discarded : Counter);
    if constexpr (How != Ending::Commits)
      if (How == Ending::Cancels || Never)
        BENCH_CANCEL;
  }
}

BENCH_ONCE(nested_by_depth) { return nest<Ending::Commits>(N), Counter; }
BENCH_ONCE(cancellable_by_depth) { return nest<Ending::MayCancel>(N), Counter; }
BENCH_ONCE(cancelled_by_depth) { return nest<Ending::Cancels>(N), Counter; }

/// Both the frame and the number of blocks grow.
BENCH_ONCE(nested_under_large_frame) {
  long *Frame = static_cast<long *>(__builtin_alloca(N * sizeof(long)));
  Escaped = Frame;
  for (long Each = 0; Each < N; ++Each)
    Frame[Each] = countInBlock();
  return Frame[N / 2];
}

#pragma clang diagnostic ignored "-Wvla-cxx-extension"
BENCH_STEPS(variable_length_array) {
  long Array[1 + I % 100];
  Escaped = Array;
  for (long &Each : Array)
    Each = I;
  return Array[I % 100];
}

static long twice(long Value) { return 2 * Value; }
static long thrice(long Value) { return 3 * Value; }
long (*Functions[])(long) = {twice, thrice};

BENCH_STEPS(indirect_calls) { return Functions[I % 2](I); }

[[gnu::noinline]] static long second(long First, ...) {
  va_list List;
  va_start(List, First);
  const long Second = va_arg(List, long);
  va_end(List);
  return Second;
}

BENCH_STEPS(variadic_calls) { return second(0, I); }

BENCH_STEPS(local_static) {
  static const long First = I + 1;
  return First;
}

static long firstValueOf(long Value) {
  static const std::vector<long> First(1, Value);
  return First[0];
}

BENCH_STEPS(static_cancelled) {
  BENCH_BLOCK {
    Discarded = firstValueOf(I);
    BENCH_CANCEL;
  }
  return I;
}

BENCH_STEPS(thread_local) {
  static thread_local long Own;
  return ++Own;
}

static void discard(void *) { ++Discarded; }

#ifndef BENCH_TRANSACTIONS
// Plain code would keep a list of its own.
static std::vector<void (*)(void *)> Actions;
static void tmdb_on_commit(void (*Run)(void *), void *) {
  Actions.push_back(Run);
}
static constexpr auto tmdb_on_undo = tmdb_on_commit;
#endif

BENCH_STEPS(commit_actions) { return tmdb_on_commit(discard, nullptr), I; }
BENCH_STEPS(undo_actions) { return tmdb_on_undo(discard, nullptr), I; }
