// Random allocations, writes and cancels. A rollback restores all that it must,
// and never writes to memory that has gone to another owner meanwhile.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant %t
// RUN: %t

#include "Inputs/Heap.h"

enum { Slots = 12, Bystanders = 16, LargestSize = 3000 };

struct Object {
  unsigned char *Bytes;
  size_t Size;
} Objects[Slots], Others[Bystanders];

PURE static unsigned below(unsigned Limit) {
  static unsigned Seed = 1;
  return rand_r(&Seed) % Limit;
}

/// Takes memory that the block may just have freed.
PURE static void replaceBystander(struct Object *Other) {
  for (size_t I = 0; I < Other->Size; ++I)
    EXPECT(Other->Bytes[I] == 0xb5);
  free(Other->Bytes);
  Other->Bytes = malloc(1 + below(LargestSize));
  Other->Size = malloc_usable_size(Other->Bytes);
  memset(Other->Bytes, 0xb5, Other->Size);
}

static unsigned long checksum(void) {
  unsigned long Sum = 0;
  for (int I = 0; I < Slots; ++I)
    for (size_t J = 0; J < Objects[I].Size; ++J)
      Sum = Sum * 31 + Objects[I].Bytes[J];
  return Sum;
}

static void change(struct Object *Which) {
  const size_t Size = 1 + below(LargestSize);
  if (below(2)) {
    free(Which->Bytes);
    *Which = (struct Object){malloc(Size), 0};
  } else {
    const size_t Kept = Which->Size < Size ? Which->Size : Size;
    const int Last = Kept ? Which->Bytes[Kept - 1] : 0;
    Which->Bytes = realloc(Which->Bytes, Size);
    EXPECT(!Kept || Which->Bytes[Kept - 1] == Last);
  }
  // A program may use more than it asked for.
  Which->Size = malloc_usable_size(Which->Bytes);
  memset(Which->Bytes, below(100), Which->Size);
}

static void runBlock(int Depth, int Steps) {
  const unsigned long Before = checksum();
  __transaction_atomic {
    for (int I = 0; I < Steps; ++I) {
      change(&Objects[below(Slots)]);
      replaceBystander(&Others[below(Bystanders)]);
      if (Depth && !below(100))
        runBlock(Depth - 1, below(Steps));
    }
    EXPECT_SMALL_HEAP();
    if (below(2))
      return;
    __transaction_cancel;
  }
  EXPECT(checksum() == Before);
}

int main(void) {
  for (int Round = 0; Round < 6; ++Round)
    runBlock(2, 400);
  __transaction_atomic {
    for (int Round = 0; Round < 3; ++Round)
      runBlock(1, 400);
  }
  for (int I = 0; I < Bystanders; ++I)
    replaceBystander(&Others[I]);
  EXPECT(heapInUse() < (400 << 10));
}
