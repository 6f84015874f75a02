// Keeping the optimizer from inventing accesses does not keep it from removing
// them.
// RUN: %tmdb_cxx -O2 -fno-strict-aliasing -Rpass=tmdb -c -Xclang -verify %s -o /dev/null
#include <algorithm>

long One, Other, Numbers[100];
static long NeverWritten[3] = {1, 2, 3};

struct Pair {
  long First, Second;
};

void repeated(Pair *Both) {
  // expected-remark@+1 {{barriers kept: 1 read, 2 write, 0 range}}
  __transaction_atomic {
    ++One;
    Other = One;
    ++One;
  }
  // expected-remark@+1 {{barriers kept: 1 read, 2 write, 0 range}}
  __transaction_atomic {
    Both->Second = Both->First;
    Both->First += Both->Second;
    Both->Second += Both->First;
  }
}

long constant(int Which) {
  // expected-remark@+1 {{barriers kept: 0 read, 0 write, 0 range}}
  __transaction_atomic { return NeverWritten[Which]; }
}

long throughReferences(long Seed) {
  // expected-remark@+1 {{barriers kept: 1 read, 0 write, 0 range}}
  __transaction_atomic {
    long Sum = Seed;
    auto Add = [&](const long &Term) { Sum += Term; };
    auto Twice = [&](const long &Term) { Add(Term), Add(Term); };
    Twice(One);
    return std::max(Sum, 0L);
  }
}

char From[1000], To[1000];

void ranges(int Size) {
  // expected-remark@+1 {{barriers kept: 0 read, 0 write, 2 range}}
  __transaction_atomic {
    for (int I = 0; I < Size; ++I)
      To[I] = From[I];
    for (int I = 0; I < Size; ++I)
      From[I] = 1;
  }
}

int *nullOrNew(int Size, int Index) {
  // expected-remark@+1 {{barriers kept: 0 read, 0 write, 0 range}}
  __transaction_atomic {
    int *Elements = Size ? new int[Size] : nullptr;
    Elements[Index] = 1;
    return Elements;
  }
}

// The sum stays in a register, since each round would access it.
// RUN: %tmdb_cxx -Oz -S -emit-llvm %s -o - | FileCheck %s
// CHECK-LABEL: define {{.*}} @_ZGTt3sumv(
// CHECK: call i64 @__tmdb_read({{.*}}@One
// CHECK: phi
// CHECK: call {{.*}} @__tmdb_write({{.*}}@One
// CHECK-NEXT: ret void
[[gnu::transaction_safe]] void sum() {
  int I = 0;
  do
    One += Numbers[I];
  while (++I != 100);
}
