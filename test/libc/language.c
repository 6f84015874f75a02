// The corners of C that need more than a load or a store.
// RUN: %check_modes

#include "Harness.h"
#include <alloca.h>
#include <complex.h>
#include <limits.h>
#include <stdarg.h>

struct Large {
  long Parts[5];
};

struct {
  int Total, Product;
  unsigned long Sum;
  double complex Complex;
  __int128 Wide;
  struct {
    unsigned Low : 3;
    int Middle : 17;
    unsigned long High : 40;
  } __attribute__((packed)) Bits;
} State;
_Thread_local int Local;
int Count = 5, Largest = INT_MAX;
struct Large Shared = {{1, 2, 3, 4, 5}};

static long sum(int Integers, ...) {
  va_list List, Copy;
  va_start(List, Integers);
  va_copy(Copy, List);
  long Total = va_arg(Copy, int);
  while (Integers--)
    Total += va_arg(List, int);
  Total += va_arg(List, double);
  Total += va_arg(List, long double);
  Total += va_arg(List, struct Large).Parts[4];
  va_end(Copy);
  va_end(List);
  return Total;
}

static void update(void) {
  for (int Length = 1; Length <= Count; ++Length) {
    int Array[Length];
    for (int Index = 0; Index < Length; ++Index)
      Array[Index] = Index;
    State.Total += Array[Length - 1];
  }
  char *Text = alloca(Count);
  EXPECT(State.Total == 10 && strlen(strcpy(Text, "four")) == 4);
  EXPECT(sum(7, 1, 2, 3, 4, 5, 6, Count, 10.0, 20.0L, Shared) == 62);
  EXPECT(__builtin_mul_overflow(Largest, 2, &State.Product));
  EXPECT(!__builtin_add_overflow(Largest, 1, &State.Sum));
  State.Complex = (State.Complex + Count * I) * (State.Complex + Count * I) /
                  (State.Complex + I);
  State.Wide = ((__int128)Largest << 70) / Count;
  State.Bits.Middle -= Count;
  State.Bits.High = Largest;
  ++Local;
}

/// A cancel puts back the enclosing function's place in its arguments.
static void shareArguments(int Length, ...) {
  int Array[Length];
  Array[0] = 0;
  va_list List;
  va_start(List, Length);
  __transaction_atomic {
    Array[0] = va_arg(List, int);
    EXPECT(Array[0] == 1 && sizeof(Array) == 3 * sizeof(int));
    __transaction_cancel;
  }
  EXPECT(Array[0] == 0);
  __transaction_atomic { Array[0] = va_arg(List, int); }
  EXPECT(Array[0] == 1 && va_arg(List, int) == 2);
  char Text[8];
  __transaction_atomic { vsnprintf(Text, sizeof(Text), "%d", List); }
  EXPECT(!strcmp(Text, "3"));
  va_end(List);
}

int main(void) {
  static const char Zeros[sizeof(State)];
  __transaction_atomic {
    update();
    __transaction_cancel;
  }
  EXPECT(!memcmp((const char *)&State, Zeros, sizeof(State)) && Local == 0);

  __transaction_atomic { update(); }
  EXPECT(State.Product == -2 && State.Sum == INT_MAX + 1UL && Local == 1);
  EXPECT(State.Complex == 25 * I &&
         State.Wide == ((__int128)INT_MAX << 70) / 5);
  EXPECT(State.Bits.Low == 0 && State.Bits.Middle == -5 &&
         State.Bits.High == INT_MAX);

  shareArguments(3, 1, 2, 3);
}
