// Each thread works in trees of its own, but one block in eight increments a
// counter that all share. Only those blocks conflict.

#include "Forest.h"

static bench::Forest</*Own=*/true, /*UpdatePercent=*/50> Trees;

static struct alignas(bench::Isolated) {
  bench::Word Value;
} Counter;
/// It is numbered after the trees.
constexpr unsigned CounterDatum = 16 * bench::MaxThreads;

void bench::setUp(Random &Generator) { Trees.setUp(Generator); }

long bench::operate(Random &Generator, unsigned Thread) {
  if (Generator.below(8) != 0)
    return Trees.operate(Generator, Thread);
  atomically(CounterDatum, CounterDatum, [] { add(Counter.Value, 1); });
  return 1;
}

const char *bench::findViolation(long Change) {
  return Trees.findViolation(Change - get(Counter.Value));
}
