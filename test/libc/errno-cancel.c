// A cancel restores an errno that libm set, outermost or nested.
// RUN: %tmdb_cc -O2 %s -lm -o %t && %t
// RUN: %each_variant %t
#include "Harness.h"
#include <errno.h>
#include <math.h>

double Negative = -1, Result;

int main(void) {
  errno = EINTR;
  __transaction_atomic {
    __transaction_atomic {
      Result = log(Negative);
      EXPECT(errno == EDOM);
      __transaction_cancel;
    }
    EXPECT(errno == EINTR);
    Result = log(Negative);
    EXPECT(errno == EDOM);
    __transaction_cancel;
  }
  EXPECT(errno == EINTR && Result == 0);
}
