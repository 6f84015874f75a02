// A function with a version for each processor is undone like any other, and
// checked like any other.
// On AArch64, GCC 12's runtime cannot tell what the processor has.
// RUN: %tmdb_cxx -O0 %if aarch64 %{ -rtlib=compiler-rt %} %s -o %t && %each_mode %t
// RUN: %tmdb_cxx -O2 -fno-pic -no-pie %if aarch64 %{ -rtlib=compiler-rt %} %s -o %t && %each_mode %t
// RUN: %tmdb_cxx -O2 -g -fPIC -fverify-intermediate-code %if aarch64 %{ -rtlib=compiler-rt %} %s -o %t && %t
// RUN: not %tmdb_cxx -DUNSAFE %if aarch64 %{ -rtlib=compiler-rt %} -c %s -o %t.o 2>&1 | FileCheck %s
#include "Harness.h"

#include <cstdarg>

struct Large {
  long Fields[5];
};

static Large Data;
static int Resolutions;

#ifdef __aarch64__
#include <sys/auxv.h>
#define WIDER "sve"
#define VERSION target_version
#define USUAL "fp16"
#else
#define WIDER "avx2"
#define VERSION target
#define USUAL "sse2"
#endif

__attribute__((target_clones(WIDER, "default"))) Large scale(Large From) {
  for (long &Field : Data.Fields)
    Field += From.Fields[0];
  return Data;
}

__attribute__((VERSION("default"))) int which() { return Data.Fields[1] = 1; }
__attribute__((VERSION(USUAL))) int which() {
#ifdef UNSAFE
  // CHECK: error: unsafe call to 'which' in an atomic block
  // CHECK-NOT: note:
  // CHECK: :[[#@LINE+1]]:3: note: 'which' is unsafe because of this call to 'remove'
  remove("sse2");
#endif
  return Data.Fields[1] = 2;
}

static void addAll(int Count, ...) {
  va_list Terms;
  va_start(Terms, Count);
  while (Count--)
    Data.Fields[2] += va_arg(Terms, int);
  va_end(Terms);
}
#ifdef __aarch64__
extern "C" decltype(addAll) *resolveAdd(long First, const long *Features) {
  EXPECT(First == (Features[1] | 1L << 62) && (Features[1] & HWCAP_FP));
#else
extern "C" decltype(addAll) *resolveAdd() {
#endif
  static decltype(addAll) *const Table[] = {addAll, addAll};
  return Table[++Resolutions % 2];
}
void add(int Count, ...) __attribute__((ifunc("resolveAdd")));

Large (*Pointer)(Large) = scale;
Large (*SetLater)(Large);

static void change(bool Cancel) {
  __transaction_atomic {
    EXPECT(scale({{3}}).Fields[4] == 3 && Pointer({{4}}).Fields[4] == 7);
    EXPECT(SetLater({}).Fields[4] == 7 && which() == 2);
    for (int Round = 0; Round != 10; ++Round)
      add(2, 1, 2);
    if (Cancel)
      __transaction_cancel;
  }
}

int main() {
  SetLater = scale;
  change(true);
  for (const long Field : Data.Fields)
    EXPECT(Field == 0);
  change(false);
  EXPECT(Data.Fields[0] == 7 && Data.Fields[1] == 2 && Data.Fields[2] == 37);
  // Once for the loader, if at all, and once for transactions.
  EXPECT(Resolutions <= 2);
}
