// Lookups and updates in many small search trees.

#include "Forest.h"

#ifndef BENCH_UPDATE_PERCENT
#define BENCH_UPDATE_PERCENT 50
#endif

static bench::Forest<bench::OwnData, BENCH_UPDATE_PERCENT> Trees;

void bench::setUp(Random &Generator) { Trees.setUp(Generator); }

long bench::operate(Random &Generator, unsigned Thread) {
  return Trees.operate(Generator, Thread);
}

const char *bench::findViolation(long Change) {
  return Trees.findViolation(Change);
}
