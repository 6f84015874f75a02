// qsort and bsearch agree with the C library, and call their comparison's
// clone.
// RUN: %check_modes

#include <stddef.h>

enum { MostElements = 150, LargestElement = 21 };

struct World {
  unsigned char Array[MostElements * LargestElement], Key;
  size_t Count, Size;
  int Direction;
} W;

#include "Inputs/Differential.h"

static void randomize(void) {
  W.Count = below(below(2) ? MostElements : 4);
  W.Size = 1 + below(LargestElement);
  for (size_t I = 0; I < sizeof(W.Array); ++I)
    W.Array[I] = below(4);
  W.Key = below(5);
  W.Direction = below(2) ? 1 : -1;
}

static int compare(const void *One, const void *Other) {
  return memcmp(One, Other, W.Size);
}
static int compareInDirection(const void *One, const void *Other,
                              void *Direction) {
  return *(int *)Direction * compare(One, Other);
}
static int compareKey(const void *Key, const void *Element) {
  return *(const unsigned char *)Key - *(const unsigned char *)Element;
}

static long call(int Case) {
  switch (Case) {
    CASE(qsort(W.Array, W.Count, W.Size, compare), 0);
    CASE(qsort_r(W.Array, W.Count, W.Size, compareInDirection, &W.Direction),
         0);
    CASE(qsort(W.Array, W.Count, W.Size, compare),
         bsearch(&W.Key, W.Array, W.Count, W.Size, compareKey) != NULL);
  default:
    return 0;
  }
}

static int Calls;
static int countCalls(const void *One, const void *Other) {
  ++Calls;
  return 0;
}

int main(void) {
  compareAll(500);

  __transaction_atomic {
    qsort(W.Array, 10, 1, countCalls);
    EXPECT(Calls >= 9);
    __transaction_cancel;
  }
  EXPECT(Calls == 0);
}
