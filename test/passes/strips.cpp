// Which loops read a strip at a time. One whose count may be small keeps a copy
// with a read barrier.
// RUN: %tmdb_cxx -O2 -Rpass=tmdb -c -Xclang -verify %s -o /dev/null
#include <numeric>
#include <vector>

struct Pair {
  long First, Second;
};
long A[1000], B[1000], C[1000], D[1000], E[1000];
Pair Pairs[1000];
__attribute__((transaction_safe)) void elsewhere() noexcept;

#define SUM(Count, ...)                                                        \
  __transaction_atomic {                                                       \
    long Sum = 0;                                                              \
    _Pragma("nounroll") for (long I = 0; I < Count; ++I) { __VA_ARGS__; }      \
    Total += Sum;                                                              \
  }

long accepted(long N, const std::vector<long> &Vector, int *Ints) {
  long Total = 0;
  // expected-remark@+1 {{kept: 0 read, 0 write, 1 range}}
  SUM(1000, Sum += A[I])
  // expected-remark@+1 {{kept: 1 read, 0 write, 1 range}}
  SUM(N, Sum = Sum * 3 + A[N - I])
  // expected-remark@+1 {{kept: 0 read, 0 write, 2 range}}
  SUM(1000, Sum += A[I] * Ints[I])
  // expected-remark@+1 {{kept: 0 read, 0 write, 1 range}}
  SUM(1000, Sum += Pairs[I].Second * Pairs[I].First)
  // expected-remark@+1 {{kept: 0 read, 1 write, 1 range}}
  SUM(1000, B[I] = A[I] + 1)
  // expected-remark@+1 {{kept: 3 read, 0 write, 1 range}}
  __transaction_atomic {
    Total += std::accumulate(Vector.begin(), Vector.end(), 0L);
  }
  return Total;
}

long inPart(long N) {
  long Total = 0;
  // Only some iterations read B.
  // expected-remark@+1 {{kept: 1 read, 0 write, 1 range}}
  SUM(1000, if (A[I]) Sum += B[I])
  // expected-remark@+1 {{kept: 1 read, 0 write, 4 range}}
  SUM(1000, Sum += A[I] + B[I] + C[I] + D[I] + E[I])
  return Total;
}

long tooShort(unsigned N) {
  long Total = 0;
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(N % 8, Sum += A[I])
  return Total;
}

long leavesGaps() {
  long Total = 0;
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(500, Sum += A[2 * I])
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(1000, Sum += Pairs[I].Second)
  // expected-remark@+1 {{kept: 2 read, 0 write, 0 range}}
  SUM(300, Sum += A[3 * I] * A[3 * I + 2])
  return Total;
}

long mayStopEarly(long N) {
  long Total = 0;
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(1000, if (!A[I]) break; ++Sum)
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(1000, Sum += A[I]; if (Sum == N) __transaction_cancel)
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(1000, Sum += A[I]; elsewhere())
  // expected-remark@+1 {{kept: 1 read, 0 write, 0 range}}
  SUM(1000, Sum += N / A[I])
  return Total;
}

long mayChange(long *Anywhere) {
  long Total = 0;
  // expected-remark@+1 {{kept: 1 read, 1 write, 0 range}}
  SUM(1000, Anywhere[I] = A[I] + 1)
  // No iteration writes what it reads itself.
  // expected-remark@+1 {{kept: 1 read, 1 write, 0 range}}
  SUM(900, A[I + 20] = A[I] + 1)
  return Total;
}
