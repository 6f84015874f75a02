// Blocks run where the processor checks that each indirect branch meets a
// landing pad. The start-up files of some distributions have none, so this
// program brings its own.
// RUN: %aarch64_cc -O2 -mbranch-protection=standard -nostartfiles -fuse-ld=lld \
// RUN:   -Wl,-z,force-bti,-Bstatic -ltmdb_rt -Wl,-Bdynamic,--as-needed %s -o %t 2> %t.warnings
// RUN: not grep tmdb_rt %t.warnings
// RUN: %emulate -cpu max,pauth-impdef=on %t && %each_variant --main %emulate -cpu max,pauth-impdef=on %t

// The check is in force.
// RUN: not --crash %emulate -cpu max %t astray 2>&1 | FileCheck %s
// CHECK: Illegal instruction
#include "Harness.h"

#include <libitm.h>

void *__dso_handle = &__dso_handle;
// These keep other code without landing pads out of the link.
char __aarch64_have_lse_atomics;
int atexit(void (*Function)(void)) { return 0; }
int pthread_atfork(void (*Before)(void), void (*Parent)(void),
                   void (*Child)(void)) {
  return 0;
}

asm(".globl _start\n"
    "_start: bti c\n"
    "  mov x29, 0; mov x30, 0; mov x5, x0; ldr x1, [sp]; add x2, sp, 8\n"
    "  mov x6, sp; adr x0, main; mov x3, 0; mov x4, 0; b __libc_start_main\n"
    ".globl noLandingPad\n"
    "noLandingPad: ret");
void noLandingPad(void);

long Total;

static void add(void) { ++Total; }
void (*volatile Astray)(void) = noLandingPad;
void (*Add)(void) = add;

int main(int Argc, char **Argv) {
  if (Argc > 1)
    Astray();
  __transaction_atomic {
    Add();
    __transaction_cancel;
  }
  // While it speculates, the call makes it start again.
  __transaction_relaxed {
    Add();
    if (Total)
      close(-1);
  }
  if (!(_ITM_beginTransaction(pr_instrumentedCode) & a_abortTransaction)) {
    _ITM_WU8((uint64_t *)&Total, 5);
    _ITM_abortTransaction(userAbort);
  }
  EXPECT(Total == 1);
}
