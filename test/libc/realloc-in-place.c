// A store may span an object's first size and the spare bytes that realloc has
// grown it into.
// RUN: %tmdb_cc -O0 %s -o %t && %each_variant %t
#include "Harness.h"

static char *Bytes;

int main(void) {
  static const long Pattern = 0x0807060504030201;
  __transaction_atomic {
    Bytes = malloc(4);
    Bytes = realloc(Bytes, 16);
    Bytes[6] = 0x55;
    *(long *)Bytes = Pattern;
  }
  EXPECT(*(long *)Bytes == Pattern);
  free(Bytes);
}
