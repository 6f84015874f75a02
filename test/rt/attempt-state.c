// Each attempt starts with the errno that the block began with. A rollback
// restores the floating-point exception flags, in code that may test them.
// RUN: %tmdb_cc -O2 -ffp-exception-behavior=strict %s -o %t -lm
// RUN: %each_variant --except 'visible|htm' %t
// RUN: rm -rf %t.profile
// RUN: env TMDB_OPTIONS=solo=0 tmdb profile -o %t.profile -- %t

#include "Interfere.h"
#include <errno.h>
#include <fenv.h>
#include <math.h>

long X, Y;
double Negative = -1, Result;

static void writeY(long Value) {
  __transaction_atomic { Y = Value; }
}

PURE static int raised(void) { return fetestexcept(FE_ALL_EXCEPT); }

/// The first is in MXCSR, and the second in the x87 status word.
PURE static void divideAndOverflow(void) {
  volatile double Zero = 0;
  volatile long double Large = __LDBL_MAX__;
  Zero = 1 / Zero;
  Large *= 2;
}

static void retry(int Errno) {
  const long Before = Y;
  errno = Errno;
  __transaction_atomic {
    EXPECT(errno == Errno && raised() == FE_UNDERFLOW);
    X = Y;
    interfere(writeY, X + 1);
    if (X == Before) {
      Result = sqrt(Negative);
      divideAndOverflow();
    }
  }
  EXPECT(errno == Errno && raised() == FE_UNDERFLOW && endInterference() == 2);
}

static void cancel(void) {
  __transaction_atomic {
    Result = sqrt(Negative);
    __transaction_atomic {
      divideAndOverflow();
      __transaction_cancel;
    }
    EXPECT(raised() == (FE_UNDERFLOW | FE_INVALID));
    __transaction_cancel;
  }
  EXPECT(raised() == FE_UNDERFLOW);
}

int main(void) {
  feraiseexcept(FE_UNDERFLOW);
  feclearexcept(FE_INEXACT);
  // A thread's first block takes another path than its later ones.
  retry(EINTR);
  retry(EAGAIN);
  retry(0);
  cancel();
}
