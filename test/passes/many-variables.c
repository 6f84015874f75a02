// A block gets its own copy of only 64 variables that it changes, since handing
// more back is slow to compile. The others have barriers.
// RUN: %tmdb_cc -O2 -Rpass=tmdb -c -Xclang -verify %s -o /dev/null
#define TEN(Do, I) Do(I##0) Do(I##1) Do(I##2) Do(I##3) Do(I##4) \
                   Do(I##5) Do(I##6) Do(I##7) Do(I##8) Do(I##9)
#define SEVENTY(Do) TEN(Do, 1) TEN(Do, 2) TEN(Do, 3) TEN(Do, 4) \
                    TEN(Do, 5) TEN(Do, 6) TEN(Do, 7)
#define DECLARE(I) int Variable##I;
#define CHANGE(I) Variable##I = I;
#define USE(I) use(Variable##I);

void use(int);

void changeAll(void) {
  SEVENTY(DECLARE)
  // expected-remark@+1 {{barriers kept: 0 read, 6 write}}
  __transaction_atomic { SEVENTY(CHANGE) }
  SEVENTY(USE)
}
