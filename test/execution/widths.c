// Accesses of every width and alignment are committed and undone to the byte.
// RUN: %tmdb_cc -O0 %s -o %t && %each_mode %t && %each_variant %t
// RUN: %tmdb_cc -O2 %s -o %t && %each_mode %t && %each_variant %t
// RUN: %tmdb_cc -O3 %s -o %t && %each_mode %t && %each_variant %t
#include "Nesting.h"

#include <assert.h>
#include <string.h>

enum { Size = 256 };
_Alignas(64) unsigned char Memory[Size];

typedef int Vector16 __attribute__((vector_size(16)));
typedef double Vector32 __attribute__((vector_size(32)));
typedef char Vector4 __attribute__((vector_size(4)));
struct Odd {
  char Bytes[7];
};
struct Bits {
  unsigned Low : 3, Middle : 17;
  unsigned long High : 40;
};
struct Passed {
  long Words[5];
};

__attribute__((noinline)) static long byValue(struct Passed P) {
  return P.Words[4]++;
}

#define UPDATE(Type, At, Statement)                                            \
  do {                                                                         \
    struct __attribute__((packed, may_alias)) Loose {                          \
      Type V;                                                                  \
    };                                                                         \
    struct __attribute__((may_alias)) Strict {                                 \
      Type V;                                                                  \
    };                                                                         \
    if (Offset % _Alignof(Type)) {                                             \
      struct Loose *P = (struct Loose *)(At);                                  \
      Statement;                                                               \
    } else {                                                                   \
      struct Strict *P = (struct Strict *)(At);                                \
      Statement;                                                               \
    }                                                                          \
  } while (0)

enum { Cases = 19 };
static void change(unsigned char *Base, int Case, unsigned Offset) {
  unsigned char *At = Base + Offset;
  switch (Case) {
  case 0: UPDATE(char, At, P->V += 1); break;
  case 1: UPDATE(short, At, P->V ^= 0x1234); break;
  case 2: UPDATE(unsigned, At, P->V *= 3); break;
  case 3: UPDATE(unsigned long, At, P->V *= 3); break;
  case 4: UPDATE(unsigned __int128, At, P->V *= 3); break;
  case 5: UPDATE(float, At, P->V = -P->V); break;
  case 6: UPDATE(double, At, P->V = -P->V); break;
  case 7: UPDATE(long double, At, P->V = Offset); break;
  case 8: UPDATE(Vector4, At, P->V = ~P->V); break;
  case 9: UPDATE(Vector16, At, P->V = ~P->V); break;
  case 10: UPDATE(Vector32, At, P->V = -P->V); break;
  case 11: UPDATE(struct Odd, At, P[0].V = P[1].V); break;
  case 12: UPDATE(struct Bits, At, (P->V.Middle++, P->V.High--)); break;
  case 13: UPDATE(struct Passed, At, P->V.Words[0] = byValue(P->V)); break;
  case 14: UPDATE(unsigned _BitInt(24), At, P->V = Offset); break;
  case 15: memmove(At + 3, At, 100 + Offset); break;
  case 16: memmove(At, At + 3, 100 + Offset); break;
  case 17: memset(At, (int)Offset, Offset * 3), memset(Base + 200, 7, 3); break;
  case 18:
    for (unsigned I = 0; I < 100 + Offset; I++)
      At[I] ^= Base[255];
  }
}

static void everyWidth(void) {
  _Alignas(64) unsigned char Before[Size], After[Size];
  for (int I = 0; I < Size; I++)
    Before[I] = (unsigned char)(I * 37 + 11);
  for (int Case = 0; Case < Cases; Case++)
    for (unsigned Offset = 0; Offset <= 33; Offset++) {
      memcpy(Memory, Before, Size);
      memcpy(After, Before, Size);
      change(After, Case, Offset);
      assert(memcmp(Before, After, Size));
      for (int Cancel = 1; Cancel >= 0; Cancel--) {
        __transaction_atomic {
          change(Memory, Case, Offset);
          if (Cancel)
            __transaction_cancel;
        }
        assert(!memcmp(Memory, Cancel ? Before : After, Size));
      }
    }
}

int main(void) { nested(everyWidth); }
