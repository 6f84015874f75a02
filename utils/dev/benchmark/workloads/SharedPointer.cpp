// Each thread in turn copies one shared_ptr and drops its copy. All that the
// blocks share is the count of owners.

#include "Data.h"

#include <memory>

static struct alignas(bench::Isolated) {
  std::shared_ptr<long> Pointer;
} Original, Copies[bench::MaxThreads];

void bench::setUp(Random &) { Original.Pointer = std::make_shared<long>(); }

/// The original never changes, and so needs no lock.
long bench::operate(Random &, unsigned Thread) {
  std::shared_ptr<long> &Copy = Copies[Thread].Pointer;
  atomically(Thread, Thread, [&] {
    if (Copy)
      Copy.reset();
    else
      Copy = Original.Pointer;
  });
  return Copy ? 1 : -1;
}

const char *bench::findViolation(long Change) {
  return Original.Pointer.use_count() == 1 + Change
             ? nullptr
             : "the count of owners does not match the copies";
}
