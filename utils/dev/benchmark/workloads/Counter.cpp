// All threads increment one counter: the shortest transaction, and the most
// contended.

#include "Atomically.h"
#include "Workload.h"

static struct alignas(bench::Isolated) {
  long Value;
} Counter;

void bench::setUp(Random &) { Counter.Value = 0; }

long bench::operate(Random &, unsigned) {
  ATOMICALLY { ++Counter.Value; }
  return 1;
}

const char *bench::findViolation(long Change) {
  return Counter.Value == Change
             ? nullptr
             : "the counter is not the number of increments";
}
