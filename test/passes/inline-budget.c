// Code generation is slow for huge functions, so only 400 barriers of one are
// inlined. Those in loops come first.
// RUN: %tmdb_cc -O2 -S -emit-llvm %s -o %t.ll
// RUN: grep -c 'store atomic i64' %t.ll | FileCheck %s --check-prefix=INLINED --match-full-lines
// RUN: FileCheck %s < %t.ll
// INLINED: 400
long Cells[2000], Last[100];

#define TEN(Step, I) Step(I##0) Step(I##1) Step(I##2) Step(I##3) Step(I##4) \
                     Step(I##5) Step(I##6) Step(I##7) Step(I##8) Step(I##9)
#define ROW(I) Cells[I##0] = Cells[I##1] = Cells[I##2] = Cells[I##3] = Value; \
               Cells[I##4] = Cells[I##5] = Cells[I##6] = Cells[I##7] = Value;

// CHECK-LABEL: define {{.*}} @_ZGTt4fill(
// CHECK: getelementptr {{.*}} @Last
// CHECK: store atomic i64
__attribute__((transaction_safe)) void fill(long Value, int Count) {
  TEN(ROW, 1) TEN(ROW, 2) TEN(ROW, 3) TEN(ROW, 4) TEN(ROW, 5) TEN(ROW, 6)
#pragma clang loop unroll(disable)
  for (int I = 0; I < Count; ++I)
    Last[I] = Value + I;
}
