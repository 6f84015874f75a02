// What the runtime cannot follow runs irrevocably, with the right result.
// RUN: %tmdb_cc -O2 -Wno-format %s -o %t
// RUN: %each_variant --check %s %t
// CHECK: commits.speculative: 0{{$}}
// CHECK: commits.serial.irrevocable: 3{{$}}

#include "Harness.h"
#include <dlfcn.h>

char Text[16], Expected[16], Words[3][4] = {"c", "a", "b"};

int main(void) {
  snprintf(Expected, sizeof(Expected), "%d %y", 1);
  __transaction_relaxed { snprintf(Text, sizeof(Text), "%d %y", 1); }
  EXPECT(!strcmp(Text, Expected));

  int Number = 0, Count;
  __transaction_relaxed { Count = sscanf("7 8", "%d %y", &Number, Text); }
  EXPECT(Count == 1 && Number == 7);

  int (*WithoutClone)(const void *, const void *) = dlsym(NULL, "strcmp");
  __transaction_relaxed { qsort(Words, 3, sizeof(*Words), WithoutClone); }
  EXPECT(*Words[0] == 'a' && *Words[1] == 'b' && *Words[2] == 'c');
}
