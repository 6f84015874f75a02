// What the runtime cannot follow runs irrevocably, with the right result.
// RUN: %tmdb_cc -O2 -Wno-format %s -o %t
// RUN: %each_variant --check %s %t
// CHECK: commits.speculative: 0{{$}}
// CHECK: commits.serial.irrevocable: 3{{$}}
// An atomic block says why.
// RUN: env TMDB_OPTIONS=solo=0 %t atomic 2>&1 | FileCheck %s --check-prefix=WHY

#include "Harness.h"
#include <dlfcn.h>

char Text[16], Expected[16], Words[3][4] = {"c", "a", "b"};

static void inAtomicBlocks(int (*WithoutClone)(const void *, const void *)) {
  // WHY: irrevocable.c:[[#@LINE+1]] becomes irrevocable (printf format that is invalid
  __transaction_atomic { snprintf(Text, sizeof(Text), "%y"); }
  // WHY-NEXT: irrevocable.c:[[#@LINE+1]] becomes irrevocable (sscanf format that is invalid
  __transaction_atomic { sscanf("7", "%y", Text); }
  // WHY-NEXT: irrevocable.c:[[#@LINE+1]] becomes irrevocable (call from qsort or bsearch to a comparison
  __transaction_atomic { qsort(Words, 3, sizeof(*Words), WithoutClone); }
}

int main(int ArgumentCount, char **Arguments) {
  snprintf(Expected, sizeof(Expected), "%d %y", 1);
  __transaction_relaxed { snprintf(Text, sizeof(Text), "%d %y", 1); }
  EXPECT(!strcmp(Text, Expected));

  int Number = 0, Count;
  __transaction_relaxed { Count = sscanf("7 8", "%d %y", &Number, Text); }
  EXPECT(Count == 1 && Number == 7);

  int (*WithoutClone)(const void *, const void *) = dlsym(NULL, "strcmp");
  __transaction_relaxed { qsort(Words, 3, sizeof(*Words), WithoutClone); }
  EXPECT(*Words[0] == 'a' && *Words[1] == 'b' && *Words[2] == 'c');
  if (ArgumentCount > 1)
    inAtomicBlocks(WithoutClone);
}
