// One word of flags, put together from three sources, as in section II-F of the
// tm_db paper. Flags[1] is written by the open transaction, Flags[2] by one
// that has committed, and Flags[3] outside any. With lazy acquisition, a page
// fault holds the committed one up before its write has reached memory.
//
// RUN: %{build}
// RUN: %debug --variants all %s %t

#include "Inputs/Scenario.h"

#include <signal.h>
#include <sys/mman.h>

enum { PageSize = 4096 };
_Alignas(PageSize) union {
  unsigned char Flags[8];
  int Word;
  char Whole[PageSize];
} Page;

static void holdWriteBack(int Signal) {
  (void)Signal;
  holdUntil(1);
}

static void setSecond(long Unused) {
  (void)Unused;
  __transaction_atomic { Page.Flags[2] = 2; }
  holdUntil(1);
}

PURE static void protect(int Access) {
  EXPECT(mprotect(&Page, PageSize, Access) == 0);
}

int main(void) {
  __transaction_atomic { Page.Flags[7] = 7; }
  Page.Flags[3] = 3;
  signal(SIGSEGV, holdWriteBack);
  if (hasOption("lazy"))
    protect(PROT_READ);
  struct Worker Second;
  runUntilBlocked(&Second, setSecond, 0);
  __transaction_atomic {
    Page.Flags[1] = 1;
    if (peek(&Stage) == 0)
      stopHere();
    protect(PROT_READ | PROT_WRITE);
    advance();
  }
  join(&Second);
  printf("flags %d %d %d\n", Page.Flags[1], Page.Flags[2], Page.Flags[3]);
  return 0;
}

// GDB-DO: handle SIGSEGV nostop noprint pass
// LLDB-DO: process handle SIGSEGV --stop false --notify false --pass true
// DO: b stopHere
// DO: run
// DO: tx list
// CHECK-LABEL: (db) tx list
// CHECK: 1.1.0 Active
// LAZY-NEXT: 2.0.0 Committing
// EAGER-NEXT: 2.0.0 Committed

// DO: tx writes
// CHECK-LABEL: (db) tx writes
// CHECK: .x...... Page.Flags[1] {{.*}}1

// The bytes of each view are the digits of its number.
// DO: tx print Page.Flags[1] * 100 + Page.Flags[2] * 10 + Page.Flags[3]
// CHECK-LABEL: (db) tx print
// EAGER-NEXT: = 123 [logical: 23]
// LAZY-NEXT: = 123 [logical: 23, physical: 3]

// And here they are one load: 0x03020100, 0x03020000 and 0x03000000.
// DO: tx print Page.Word
// CHECK-LABEL: (db) tx print
// EAGER-NEXT: = 50462976 [logical: 50462720]
// LAZY-NEXT: = 50462976 [logical: 50462720, physical: 50331648]

// DO: p Page.Word
// CHECK-LABEL: (db) p Page.Word
// CHECK-NEXT: 50462976

// DO: tx coverage Page.Flags[3]
// CHECK-LABEL: (db) tx coverage
// CHECK: 1.1.0 Active write no no
// DO: c
// CHECK: flags 1 2 3
