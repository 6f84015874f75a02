// The math library agrees with itself in a transaction, in all three widths.
// RUN: %check_modes -lm -Wno-absolute-value

#include <complex.h>
// The harness has variables of this name.
#undef I
#include <math.h>

struct World {
  double X, Y;
  float Float[2];
  double Double[2];
  int Int;
  char Payload[8];
  double complex Z;
} W;

#define CALLS_SET_ERRNO_DIRECTLY
#include "Inputs/Differential.h"

static void randomize(void) {
  static const double Special[] = {0, -1, 1e300, INFINITY};
  W.X = below(4) ? below(2000) / 100.0 - 10 : PICK(Special);
  W.Y = below(4) ? below(2000) / 100.0 - 10 : PICK(Special);
  W.Z = __builtin_complex(W.X, W.Y);
  sprintf(W.Payload, "%u", below(1000));
}

static long bits(double Value) {
  long Result;
  memcpy(&Result, &Value, sizeof(Result));
  return Result;
}
/// Which NaN arithmetic yields is up to the optimizer.
static long value(double Value) { return isnan(Value) ? -1 : bits(Value); }

#define WIDTHS(Name, ...)                                                      \
  CASE(value(Name##f(__VA_ARGS__)));                                           \
  CASE(value(Name(__VA_ARGS__)));                                              \
  CASE(value(Name##l(__VA_ARGS__)))

static long call(int Case) {
  long double Long[2];
  switch (Case) {
    WIDTHS(acos, W.X);
    WIDTHS(asinh, W.X);
    WIDTHS(cbrt, W.X);
    WIDTHS(ceil, W.X);
    WIDTHS(cos, W.X);
    WIDTHS(erfc, W.X);
    WIDTHS(exp, W.X);
    WIDTHS(exp10, W.X);
    WIDTHS(expm1, W.X);
    WIDTHS(j0, W.X);
    WIDTHS(log, W.X);
    WIDTHS(log1p, W.X);
    WIDTHS(logb, W.X);
    WIDTHS(nearbyint, W.X);
    WIDTHS(round, W.X);
    WIDTHS(sin, W.X);
    WIDTHS(sqrt, W.X);
    WIDTHS(tanh, W.X);
    WIDTHS(tgamma, W.X);
    WIDTHS(atan2, W.X, W.Y);
    WIDTHS(copysign, W.X, W.Y);
    WIDTHS(fdim, W.X, W.Y);
    WIDTHS(fmod, W.X, W.Y);
    WIDTHS(hypot, W.X, W.Y);
    WIDTHS(nextafter, W.X, W.Y);
    WIDTHS(pow, W.X, W.Y);
    WIDTHS(remainder, W.X, W.Y);
    WIDTHS(pow, 2, W.X);
    WIDTHS(exp2, W.Int);
    WIDTHS(cabs, W.Z);
    WIDTHS(cexp, W.Z);
    WIDTHS(frexp, W.X, &W.Int);
    WIDTHS(remquo, W.X, W.Y, &W.Int);
    CASE(value(modff(W.X, W.Float)));
    CASE(value(modf(W.X, W.Double)));
    CASE(value(modfl(W.X, Long)) ^ value(Long[0]));
    CASE(sincosf(W.X, W.Float, W.Float + 1), 0);
    CASE(sincos(W.X, W.Double, W.Double + 1), 0);
    CASE(sincosl(W.X, Long, Long + 1), value(Long[0] - Long[1]));
    CASE(value(lgammaf_r(W.X, &W.Int)));
    CASE(value(lgamma_r(W.X, &W.Int)));
    CASE(value(lgammal_r(W.X, &W.Int)));
    CASE(bits(nanf(W.Payload)) ^ bits(nanl(W.Payload)));
    CASE(bits(nan(W.Payload)));
    CASE(value(W.Z * W.Z / (W.Z + 1)));
    CASE(fpclassify(W.X));
  default:
    return 0;
  }
}

int main(void) {
  compareAll(200);

  W.X = -0.5;
  signgam = 0;
  __transaction_atomic {
    W.Y = lgamma(W.X);
    EXPECT(signgam == -1);
    __transaction_cancel;
  }
  EXPECT(signgam == 0);
}
