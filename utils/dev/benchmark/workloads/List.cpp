// A sorted list: long chains of reads, which most updates invalidate.

#include "SetWorkload.h"
#include "SortedList.h"

static bench::SetWorkload<bench::SortedList, 256> Workload;

void bench::setUp(Random &Generator) { Workload.setUp(Generator); }

long bench::operate(Random &Generator, unsigned) {
  return Workload.operate(Generator);
}

const char *bench::findViolation(long Change) {
  return Workload.findViolation(Change);
}
