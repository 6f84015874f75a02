// A program's function is not taken for the pure library function of its name.
// RUN: %tmdb_cc -w -c -DOTHER %s -o %t.o && %tmdb_cc -w %s %t.o -o %t
// RUN: %speculate --check %S/Inputs/Speculative.check %t
__attribute__((transaction_safe)) void round(int *Value);
__attribute__((transaction_safe)) void isalpha(int *Value);

#ifdef OTHER
void round(int *Value) { *Value += 1; }
void isalpha(int *Value) { *Value += 10; }
#else
#include <assert.h>

int Total;

int main(void) {
  for (int Round = 0; Round != 2; ++Round)
    __transaction_atomic {
      round(&Total);
      isalpha(&Total);
      if (Round == 0)
        __transaction_cancel;
    }
  assert(Total == 11);
}
#endif
