// Text to numbers. The C library converts a private copy of as much of the text
// as could belong to the number.
#include "lib/c/Errno.h"
#include "lib/c/Scratch.h"

#include <ctype.h>
#include <langinfo.h>
#include <limits.h>
#include <stdlib.h>
#include <wchar.h>
#include <wctype.h>

using namespace tmdb;

static bool isSpace(char Value) {
  return isspace(static_cast<unsigned char>(Value));
}
static bool isSpace(wchar_t Value) { return iswspace(Value); }

namespace {

/// Since C23, an integer may start with 0b.
enum class Dialect { C99, C23 };

/// Copies the characters that could belong to a number, and reads no further.
template <typename Char> class NumberText {
public:
  explicit NumberText(const Char *Text) : Start(Text), From(Text) {
    while (isSpace(From.peek()))
      take();
    takeSign();
  }

  /// Returns the base in which to convert the copy.
  int takeInteger(int Base, Dialect Rules) {
    int Radix = Base ? Base : 10;
    if (takeIf('0')) {
      Radix = Base ? Base : 8;
      if ((Base == 0 || Base == 16) && takeIf('x'))
        Radix = 16;
      else if (Rules == Dialect::C23 && (Base == 0 || Base == 2) &&
               takeIf('b')) {
        // Older versions of glibc do not know this prefix, so replace the `b`:
        // by a zero digit if a binary digit follows, and otherwise by a
        // terminator.
        Copy[Copy.size() - 1] = digitValue(From.peek()) < 2 ? '0' : 0;
        Base = Radix = 2;
      }
    }
    takeDigits(Radix);
    return Base;
  }

  void takeFloating() {
    if (takeIf('i')) {
      takeWord("nfinity");
    } else if (takeIf('n')) {
      if (takeWord("an(")) {
        do
          takeDigits(MaxRadix);
        while (takeIf('_'));
        takeIf(')');
      }
    } else {
      const int Radix = takeIf('0') && takeIf('x') ? 16 : 10;
      takeDigits(Radix);
      takeDecimalPoint();
      takeDigits(Radix);
      if (takeIf(Radix == 16 ? 'p' : 'e')) {
        takeSign();
        takeDigits(10);
      }
    }
  }

  template <typename Function, typename... Arguments>
  auto convert(Function Real, const Char **End, Arguments... Rest) {
    Copy.push(0);
    Char *Stop = nullptr;
    const auto Result =
        withErrno([&] { return Real(Copy.data(), &Stop, Rest...); });
    // With an invalid base the function stores no end pointer, but ASan's
    // wrapper of it stores garbage. So use only a pointer that lies in the
    // copy.
    if (End &&
        addressOf(Stop) - addressOf(Copy.data()) < Copy.size() * sizeof(Char))
      writeShared(*End, Start + (Stop - Copy.data()));
    return Result;
  }

private:
  static constexpr int MaxRadix = 36;

  static Char lowerCase(Char Value) {
    return Value >= 'A' && Value <= 'Z' ? Value - 'A' + 'a' : Value;
  }
  static int digitValue(Char Value) {
    Value = lowerCase(Value);
    if (Value >= '0' && Value <= '9')
      return Value - '0';
    return Value >= 'a' && Value <= 'z' ? Value - 'a' + 10 : INT_MAX;
  }

  void take() { Copy.push(From.next()); }
  bool takeIf(Char Wanted) {
    if (lowerCase(From.peek()) != Wanted)
      return false;
    take();
    return true;
  }
  bool takeWord(const char *Word) {
    while (*Word && takeIf(*Word))
      ++Word;
    return !*Word;
  }
  void takeSign() {
    if (!takeIf('-'))
      takeIf('+');
  }
  void takeDigits(int Radix) {
    while (digitValue(From.peek()) < Radix)
      take();
  }
  void takeDecimalPoint() {
    const char *Point = nl_langinfo(RADIXCHAR);
    if constexpr (sizeof(Char) == 1) {
      takeWord(Point);
    } else {
      wchar_t Wide = '.';
      mbstate_t State = {};
      mbrtowc(&Wide, Point, strlen(Point), &State);
      takeIf(Wide);
    }
  }

  const Char *Start;
  Reader<Char> From;
  Scratch<Char> Copy;
};

} // namespace

template <typename Result, typename Char>
static Result toInteger(Result (*Real)(const Char *, Char **, int),
                        const Char *Text, const Char **End, int Base,
                        Dialect Rules) {
  NumberText<Char> Number(Text);
  return Number.convert(Real, End, Number.takeInteger(Base, Rules));
}

template <typename Result, typename Char>
static Result toFloating(Result (*Real)(const Char *, Char **),
                         const Char *Text, const Char **End) {
  NumberText<Char> Number(Text);
  Number.takeFloating();
  return Number.convert(Real, End);
}

#define DEFINE_INTEGER(Result, Name, Char, Real)                               \
  TMDB_EXPORT Result __tmdb_lib_##Name(const Char *Text, const Char **End,     \
                                       int Base) {                             \
    return toInteger(Real, Text, End, Base, Dialect::C99);                     \
  }                                                                            \
  TMDB_EXPORT Result __tmdb_lib___isoc23_##Name(const Char *Text,              \
                                                const Char **End, int Base) {  \
    return toInteger(Real, Text, End, Base, Dialect::C23);                     \
  }

DEFINE_INTEGER(long, strtol, char, strtol)
DEFINE_INTEGER(long long, strtoll, char, strtoll)
DEFINE_INTEGER(intmax_t, strtoimax, char, strtol)
DEFINE_INTEGER(unsigned long, strtoul, char, strtoul)
DEFINE_INTEGER(unsigned long long, strtoull, char, strtoull)
DEFINE_INTEGER(uintmax_t, strtoumax, char, strtoul)
DEFINE_INTEGER(long, wcstol, wchar_t, wcstol)
DEFINE_INTEGER(long long, wcstoll, wchar_t, wcstoll)
DEFINE_INTEGER(intmax_t, wcstoimax, wchar_t, wcstol)
DEFINE_INTEGER(unsigned long, wcstoul, wchar_t, wcstoul)
DEFINE_INTEGER(unsigned long long, wcstoull, wchar_t, wcstoull)
DEFINE_INTEGER(uintmax_t, wcstoumax, wchar_t, wcstoul)

#define DEFINE_FLOATING(Result, Name, Char)                                    \
  TMDB_EXPORT Result __tmdb_lib_##Name(const Char *Text, const Char **End) {   \
    return toFloating(Name, Text, End);                                        \
  }

DEFINE_FLOATING(float, strtof, char)
DEFINE_FLOATING(double, strtod, char)
DEFINE_FLOATING(long double, strtold, char)
DEFINE_FLOATING(float, wcstof, wchar_t)
DEFINE_FLOATING(double, wcstod, wchar_t)
DEFINE_FLOATING(long double, wcstold, wchar_t)

TMDB_EXPORT int __tmdb_lib_atoi(const char *Text) {
  return __tmdb_lib_strtol(Text, nullptr, 10);
}
TMDB_EXPORT long __tmdb_lib_atol(const char *Text) {
  return __tmdb_lib_strtol(Text, nullptr, 10);
}
TMDB_EXPORT long long __tmdb_lib_atoll(const char *Text) {
  return __tmdb_lib_strtoll(Text, nullptr, 10);
}
TMDB_EXPORT double __tmdb_lib_atof(const char *Text) {
  return __tmdb_lib_strtod(Text, nullptr);
}
