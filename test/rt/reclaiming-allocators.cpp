// Reclaiming works with the program's own allocators: an operator delete that
// runs blocks, and a malloc that cannot tell an object's size.
// RUN: %tmdb_cxx -O1 -fno-builtin %s -o %t
// RUN: %each_variant --main %t
// RUN: %t

#include "Harness.h"

constexpr size_t Size = 1000;
constexpr long Rounds = 1000;

// Each object follows a word that glibc would take for a wild size.
alignas(16) static char Arena[8 << 20];
static size_t Used;

extern "C" void *malloc(size_t Bytes) noexcept {
  char *Object = Arena + Used + 16;
  Used += 16 + (Bytes + 15) / 16 * 16;
  EXPECT(Used < sizeof(Arena));
  reinterpret_cast<size_t *>(Object)[-1] = size_t{1} << 46;
  return Object;
}
extern "C" void free(void *) noexcept {}

long Live, Never;

PURE static void *take(size_t Bytes) {
  __transaction_atomic { ++Live; }
  return malloc(Bytes);
}
PURE static void give(size_t Bytes) {
  EXPECT(Bytes == Size);
  __transaction_atomic {
    --Live;
    free(malloc(Size));
    if (Never)
      __transaction_cancel;
  }
}
void *operator new(size_t Bytes) { return take(Bytes); }
void operator delete(void *, size_t Bytes) noexcept { give(Bytes); }

void *Object;

int main() {
  const long Before = Live;
  __transaction_atomic {
    for (long I = 0; I < Rounds; ++I) {
      Object = operator new(Size);
      operator delete(Object, Size);
      Object = malloc(Size);
      free(Object);
    }
    EXPECT(Live - Before < Rounds / 2);
    if (Never)
      __transaction_cancel;
  }
  EXPECT(Live == Before);
}
