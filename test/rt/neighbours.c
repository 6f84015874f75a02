// Neither a commit nor a rollback disturbs the other bytes of a word.
// RUN: %tmdb_cc -O0 %s -o %t.O0
// RUN: %tmdb_cc -O2 %s -o %t.O2
// RUN: %each_variant %t.O0
// RUN: %each_variant %t.O2

#include "Harness.h"

struct __attribute__((packed, aligned(8))) Mixed {
  char Byte, Outside1;
  short Half;
  char Outside2;
  int Straddling;
  char Outside3, Run[11], Outside4;
} Object;

/// Stands for another thread that uses no transactions.
PURE static void writeOutside(char Value) {
  Object.Outside1 = Object.Outside2 = Object.Outside3 = Object.Outside4 = Value;
}

static void update(char Value, int Cancel) {
  __transaction_atomic {
    Object.Byte = Value;
    Object.Half = Value;
    Object.Straddling = Value;
    memset(Object.Run, Value, sizeof(Object.Run));
    writeOutside(Value);
    if (Cancel)
      __transaction_cancel;
  }
}

static void expectState(char Inside, char Outside) {
  EXPECT(Object.Byte == Inside && Object.Half == Inside);
  EXPECT(Object.Straddling == Inside);
  EXPECT(Object.Run[0] == Inside && Object.Run[10] == Inside);
  EXPECT(Object.Outside1 == Outside && Object.Outside2 == Outside);
  EXPECT(Object.Outside3 == Outside && Object.Outside4 == Outside);
}

enum { Rounds = 100001 };
_Alignas(8) unsigned char Bytes[8];

static void race(long Id) {
  for (int I = 0; I < Rounds; ++I) {
    if (Id == 0) {
      ++*(volatile unsigned char *)&Bytes[0];
      if (I % 1000 == 0)
        sched_yield();
      continue;
    }
    __transaction_atomic {
      ++Bytes[Id];
      if (I % 2)
        __transaction_cancel;
    }
  }
}

int main(void) {
  update(1, 0);
  expectState(1, 1);
  update(2, 1);
  expectState(1, 2);

  runThreads(3, race);
  EXPECT(Bytes[0] == Rounds % 256);
  EXPECT(Bytes[1] == (Rounds + 1) / 2 % 256 && Bytes[2] == Bytes[1]);
}
