// C++ reaches the same functions through overloads, and under the sanitizers.
// RUN: %tmdb_cxx -O2 -D_FORTIFY_SOURCE=3 %s -o %t
// RUN: %each_variant --check %s %t
// RUN: %tmdb_cxx -O0 -fsanitize=address,undefined %s -o %t
// RUN: %each_variant --check %s %t
// CHECK-NOT: error
// CHECK: commits.speculative: 1{{$}}

#include "Harness.h"
#include <cmath>
#include <cstring>

char Text[16] = "31,2";
char *Copy;
int Exponent;

static void update() {
  Copy = static_cast<char *>(realloc(strdup(Text), 100));
  *std::strchr(Text, ',') = '.';
  std::frexp(std::sqrt(strtof(Text, nullptr)), &Exponent);
  qsort(Text, std::strlen(Text), 1, [](const void *One, const void *Other) {
    return std::memcmp(One, Other, 1);
  });
}

int main() {
  __transaction_atomic {
    update();
    __transaction_cancel;
  }
  EXPECT(!strcmp(Text, "31,2") && !Copy && Exponent == 0);
  __transaction_atomic { update(); }
  EXPECT(!strcmp(Text, ".123") && !strcmp(Copy, "31,2") && Exponent == 3);
  free(Copy);
}
