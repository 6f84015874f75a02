// An exception unwinds through the runtime, and commits the blocks it leaves.
// RUN: %tmdb_cxx -O2 %s -o %t
// RUN: %each_variant --check %s %t
// RUN: env TMDB_OPTIONS=stats=1 %t 2>&1 | FileCheck %s

// CHECK: commits: 2{{$}}

#include "Harness.h"

long X;

PURE static void raise(int Value) { throw Value; }

int main() {
  for (int I = 1; I <= 2; ++I) {
    try {
      __transaction_atomic {
        ++X;
        __transaction_atomic {
          ++X;
          raise(I);
        }
      }
      EXPECT(false);
    } catch (int Value) {
      EXPECT(Value == I && X == 2 * I);
    }
  }
}
