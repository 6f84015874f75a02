// How much of the heap is in use, which a block may ask too.
#ifndef TMDB_TEST_HEAP_H
#define TMDB_TEST_HEAP_H

#include "Harness.h"
#include <malloc.h>

PURE static size_t heapInUse(void) {
  const struct mallinfo2 Use = mallinfo2();
  return Use.uordblks + Use.hblkhd;
}

/// Each test allocates many times as much in all.
#define EXPECT_SMALL_HEAP() EXPECT(heapInUse() < (1 << 20))

#endif
