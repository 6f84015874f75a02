// A red-black tree: a dozen nodes read, and rebalancing that writes a few.

#include "RedBlackTree.h"
#include "SetWorkload.h"

static bench::SetWorkload<bench::RedBlackTree<long>, 4096> Workload;

void bench::setUp(Random &Generator) { Workload.setUp(Generator); }

long bench::operate(Random &Generator, unsigned) {
  return Workload.operate(Generator);
}

const char *bench::findViolation(long Change) {
  return Workload.findViolation(Change);
}
