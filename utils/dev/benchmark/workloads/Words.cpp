// The shortest blocks that never conflict: each changes two of its thread's
// words.

#include "OwnPages.h"

void bench::setUp(Random &) {}

long bench::operate(Random &Generator, unsigned Thread) {
  return changeOwnWords(Generator, Thread);
}

const char *bench::findViolation(long Change) {
  return findViolationInOwnWords(Change);
}
