// Each block adds up its thread's row of words, and changes one of them.

#include "OwnPages.h"

using namespace bench;

/// What each row adds up to, worked out apart from the blocks.
static struct alignas(Isolated) {
  long Sum;
} Expected[MaxThreads];
static long InitialSum;

static long addUp(unsigned Thread) {
  long Sum = 0;
  for (const Word &Each : OwnPages[Thread].Row)
    Sum += get(Each);
  return Sum;
}

void bench::setUp(Random &Generator) {
  for (unsigned Thread = 0; Thread < ThreadCount; ++Thread) {
    for (Word &Each : OwnPages[Thread].Row)
      set(Each, Generator.below(256));
    InitialSum += Expected[Thread].Sum = addUp(Thread);
  }
}

long bench::operate(Random &Generator, unsigned Thread) {
  const unsigned Index = Generator.below(RowLength);
  const long Change =
      (Expected[Thread].Sum & 255) - get(OwnPages[Thread].Row[Index]);
  Expected[Thread].Sum += Change;
  atomically(Thread, Thread,
             [=] { set(OwnPages[Thread].Row[Index], addUp(Thread) & 255); });
  return Change;
}

const char *bench::findViolation(long Change) {
  long Sum = 0;
  for (unsigned Thread = 0; Thread < ThreadCount; ++Thread)
    Sum += addUp(Thread);
  return Sum == InitialSum + Change ? nullptr
                                    : "the rows do not match the sums";
}
