// std::map, with one operation in ten an update.

#include "SetWorkload.h"
#include "StandardMap.h"

#include <map>

using Set = bench::StandardMap<std::map<long, long>>;

static bench::SetWorkload<Set, 4096, /*UpdatePercent=*/10> Workload;

void bench::setUp(Random &Generator) { Workload.setUp(Generator); }

long bench::operate(Random &Generator, unsigned) {
  return Workload.operate(Generator);
}

const char *bench::findViolation(long Change) {
  return Workload.findViolation(Change);
}
