// The functions of <math.h> that touch memory. Each is given the real function,
// so that the runtime needs no math library.
#include "lib/c/Errno.h"
#include "lib/c/Scratch.h"

#include <utility>

using namespace tmdb;

/// Weak, since a static program that never reads signgam does not have it.
extern "C" [[gnu::weak]] int SignOfGamma asm("signgam");

template <typename Type>
static void sineAndCosine(void (*Real)(Type, Type *, Type *), Type Angle,
                          Type *Sine, Type *Cosine) {
  const auto [First, Second] = withErrno([&] {
    std::pair<Type, Type> Both;
    Real(Angle, &Both.first, &Both.second);
    return Both;
  });
  writeShared(*Sine, First);
  writeShared(*Cosine, Second);
}

template <typename Type>
static Type logGamma(Type (*Real)(Type, int *), Type Value) {
  int Sign = 0;
  const Type Result = withErrno([&] { return Real(Value, &Sign); });
  if (&SignOfGamma)
    writeShared(SignOfGamma, Sign);
  return Result;
}

// NOLINTBEGIN(bugprone-macro-parentheses): Type is a type.
#define DEFINE_ADAPTERS(Type, Suffix)                                          \
  TMDB_EXPORT Type __tmdb_lib_with_integer##Suffix(Type (*Real)(Type, int *),  \
                                                   Type Value, int *Output) {  \
    return callWithOutput(Real, Output, Value);                                \
  }                                                                            \
  TMDB_EXPORT Type __tmdb_lib_with_whole##Suffix(Type (*Real)(Type, Type *),   \
                                                 Type Value, Type *Whole) {    \
    return callWithOutput(Real, Whole, Value);                                 \
  }                                                                            \
  TMDB_EXPORT Type __tmdb_lib_with_quotient##Suffix(                           \
      Type (*Real)(Type, Type, int *), Type Left, Type Right, int *Quotient) { \
    return callWithOutput(Real, Quotient, Left, Right);                        \
  }                                                                            \
  TMDB_EXPORT void __tmdb_lib_with_pair##Suffix(                               \
      void (*Real)(Type, Type *, Type *), Type Angle, Type *Sine,              \
      Type *Cosine) {                                                          \
    sineAndCosine(Real, Angle, Sine, Cosine);                                  \
  }                                                                            \
  TMDB_EXPORT Type __tmdb_lib_with_signgam##Suffix(Type (*Real)(Type, int *),  \
                                                   Type Value) {               \
    return logGamma(Real, Value);                                              \
  }                                                                            \
  TMDB_EXPORT Type __tmdb_lib_with_payload##Suffix(Type (*Real)(const char *), \
                                                   const char *Payload) {      \
    return Real(PrivateString(Payload).data());                                \
  }
// NOLINTEND(bugprone-macro-parentheses)

DEFINE_ADAPTERS(float, f)
DEFINE_ADAPTERS(double, )
DEFINE_ADAPTERS(long double, l)
