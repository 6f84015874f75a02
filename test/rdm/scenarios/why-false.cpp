// `tx why` names both sides of a false conflict, even if the two words lie in
// regions of memory that start at different places in the table of records.
//
// RUN: %tmdb_cxx -std=c++20 -g -I%libdir/../include -pthread %s -o %t
// RUN: %debug --variants main %s %t

#include "Inputs/Scenario.h"
#include "tmdb/abi/FastPath.h"

using namespace tmdb::abi;

constexpr long RegionWords = (1L << RegionShift) / sizeof(long);
long Table[2 * RegionWords], Result;
static Worker Other;

static Word recordOf(long Index) {
  return orecOffset(reinterpret_cast<Word>(&Table[Index]));
}

static void store(long Index) {
  __transaction_atomic {
    Table[Index] = 1; // @WRITE
  }
  holdUntil(1);
}

int main() {
  long Far = RegionWords;
  while (recordOf(Far) != recordOf(0))
    ++Far;
  static int Attempts;
  __transaction_atomic {
    const long Seen = Table[0]; // @READ
    if (bump(&Attempts) == 1)
      runUntilBlocked(&Other, store, Far);
    Result = Seen;
  }
  advance();
  join(&Other);
}

// DO: tx catch abort
// DO: run
// DO: tx why
// CHECK-LABEL: (db) tx why
// CHECK-NEXT: 1.0.0 aborted: its reads were invalid
// CHECK-NEXT: 1.0.0 read Table[0] in main at why-false.cpp:[[#READ]]
// CHECK-NEXT: 2.0.0 wrote Table[{{[0-9]+}}] in store at why-false.cpp:[[#WRITE]]
// CHECK-NEXT: A false conflict
// DO: kill
