// What the runtime and the barriers do differently on AArch64.
// RUN: %aarch64_cc -O2 -Wall -Werror -mbranch-protection=standard %s -o %t -lm
// RUN: %each_variant --main %emulate -cpu max %t
// RUN: %emulate -cpu cortex-a53 %t
// RUN: env TMDB_OPTIONS=solo=0 %emulate -p 16384 %t && %emulate -p 65536 %t

// RUN: not --crash %emulate %t handler 2>&1 | FileCheck %s --check-prefix=HANDLER
// RUN: not --crash %emulate %t deep-handler 2>&1 | FileCheck %s --check-prefix=HANDLER
// HANDLER: is in a signal handler that interrupted the block

// RUN: env GLIBC_TUNABLES=glibc.mem.tagging=3 not %emulate -cpu max %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=MTE
// MTE: error: transactions do not work with memory tagging (MTE)
#include "Harness.h"

#include <fenv.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>

struct {
  long Word;
  int Half;
  char Byte;
  long Many[8];
} Data;
long Early;

static void beforeTheRuntime(void) {
  __transaction_atomic { ++Early; }
}
[[gnu::used, gnu::section(".init_array.00001")]] static void (*First)(void) =
    beforeTheRuntime;

PURE static void *tagged(void *Pointer, uintptr_t Tag) {
  return (void *)((uintptr_t)Pointer | Tag << 56);
}

static void checkTags(int Cancels) {
  __typeof__(Data) *One = tagged(&Data, 0xf5), *Other = tagged(&Data, 0x42);
  __transaction_atomic {
    One->Word = 7;
    Other->Half = Other->Word + 1;
    // By now the record is locked, so these take the inline path.
    One->Byte = One->Half + 1;
    One->Word += 3;
    memset(One->Many, 1, sizeof(One->Many));
    EXPECT(Data.Word == 10 && Data.Byte == 9 && Other->Many[7] == Data.Many[0]);
    if (Cancels)
      __transaction_cancel;
  }
  EXPECT(Data.Word == 10 * !Cancels && Data.Half == 8 * !Cancels);
  EXPECT(Data.Byte == 9 * !Cancels && (Data.Many[7] == 0) == Cancels);
}

PURE static void raiseFlag(void) { feraiseexcept(FE_OVERFLOW); }

[[gnu::noinline]] static void cancelWithRegistersInUse(void) {
#pragma STDC FENV_ACCESS ON
  __transaction_atomic {
    double A = Data.Word, B = A + 1, C = A * 3, D = A - 4, E = A / 5, F = A + 6,
           G = A * 7, H = A - 8;
    raiseFlag();
    // They are live across the cancel, in registers that calls preserve.
    if (Data.Word)
      __transaction_cancel;
    Data.Word = A * B + C * D + E * F + G * H;
  }
}

static void checkRegisters(void) {
  volatile double Source[8] = {1, 2, 3, 4, 5, 6, 7, 8};
  double A = Source[0], B = Source[1], C = Source[2], D = Source[3],
         E = Source[4], F = Source[5], G = Source[6], H = Source[7];
  feclearexcept(FE_ALL_EXCEPT);
  cancelWithRegistersInUse();
  EXPECT(!fetestexcept(FE_OVERFLOW));
  EXPECT(A == 1 && B == 2 && C == 3 && D == 4);
  EXPECT(E == 5 && F == 6 && G == 7 && H == 8);
}

char Text[64];

static void print(const char *Format, ...) {
  __transaction_atomic {
    va_list List, Copy;
    va_start(List, Format);
    va_copy(Copy, List);
    EXPECT(va_arg(List, double) == 0.5);
    vsnprintf(Text, sizeof(Text), Format, Copy);
    va_end(Copy);
    va_end(List);
  }
}

/// Each frame is larger than a signal's, and holds a block.
static void nest(int Levels, int Raises) {
  char Room[6000];
  __transaction_relaxed {
    *(char *)tagged(Room, 0) = 1;
    if (Levels)
      nest(Levels - 1, Raises);
    else if (Raises)
      raise(SIGUSR1);
  }
}

static void handle(int Signal) { nest(0, 0); }

int main(int Argc, char **Argv) {
  signal(SIGUSR1, handle);
  nest(Argc > 1 && !strcmp(Argv[1], "handler") ? 0 : 20, Argc > 1);
  EXPECT(Early == 1);
  checkTags(1);
  checkTags(0);
  checkRegisters();
  print("%g %d %Lg %s", 0.5, -1, 2.5L, "end");
  EXPECT(!strcmp(Text, "0.5 -1 2.5 end"));
}
