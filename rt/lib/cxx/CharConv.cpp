// to_chars and from_chars of floating-point numbers, on private text.
#include "lib/cxx/Strings.h"

using namespace tmdb;

namespace {

/// to_chars_result and from_chars_result.
struct Conversion {
  const char *End;
  int Error;
};

/// What libc++'s from_chars gets from the library, for a float or a double.
struct LibcxxParsed {
  Word Value;
  ptrdiff_t Length;
  int Error;
};

} // namespace

template <typename... Types>
static Conversion toChars(Conversion (*Real)(char *, char *, Types...),
                          char *First, char *Last, Types... Arguments) {
  // The caller's buffer may be huge, while the text is nearly always short. So
  // start with a small private buffer, and double it until the text fits.
  constexpr size_t FirstTry = 128;
  const size_t Room = Last - First;
  for (Scratch<char> Text(std::min(Room, FirstTry));;
       Text.extend(std::min(Text.size(), Room - Text.size()))) {
    const auto [End, Error] = Real(Text.begin(), Text.end(), Arguments...);
    if (!Error)
      return {copyChars(First, Text.data(), End - Text.data(), CopyToShared),
              0};
    if (Text.size() == Room)
      return {Last, Error};
  }
}

/// Copies as much of the text as could belong to a number, such as `-1.5e+3` or
/// `nan(a_1)`, so that parsing a long buffer does not read the rest each time.
static void copyNumber(const char *First, const char *Last,
                       Scratch<char> &Copy) {
  const size_t Limit = Last - First;
  Reader<char> From(First, Limit);
  for (bool MayBeSign = true; Copy.size() != Limit;) {
    const char Next = From.next();
    const char Lower = static_cast<char>(Next | ('a' - 'A'));
    const bool IsSign = Next == '-' || Next == '+';
    if (!(Next >= '0' && Next <= '9') && !(Lower >= 'a' && Lower <= 'z') &&
        !(IsSign && MayBeSign) && !(Next && strchr("._()", Next)))
      return;
    Copy.push(Next);
    MayBeSign = Lower == 'e' || Lower == 'p';
  }
}

template <typename Number>
static Conversion
fromChars(Conversion (*Real)(const char *, const char *, Number *, int),
          const char *First, const char *Last, Number *Value, int Format) {
  Scratch<char> Text;
  copyNumber(First, Last, Text);
  Number Parsed = 0;
  const auto [End, Error] = Real(Text.begin(), Text.end(), &Parsed, Format);
  if (!Error)
    writeShared(*Value, Parsed);
  return {First + (End - Text.data()), Error};
}

#define TMDB_CHARS(Name, Number)                                               \
  TMDB_EXPORT Conversion __tmdb_lib_to_chars_##Name(                           \
      Conversion (*Real)(char *, char *, Number), char *First, char *Last,     \
      Number Value) {                                                          \
    return toChars(Real, First, Last, Value);                                  \
  }                                                                            \
  TMDB_EXPORT Conversion __tmdb_lib_to_chars_format_##Name(                    \
      Conversion (*Real)(char *, char *, Number, int), char *First,            \
      char *Last, Number Value, int Format) {                                  \
    return toChars(Real, First, Last, Value, Format);                          \
  }                                                                            \
  TMDB_EXPORT Conversion __tmdb_lib_to_chars_precision_##Name(                 \
      Conversion (*Real)(char *, char *, Number, int, int), char *First,       \
      char *Last, Number Value, int Format, int Precision) {                   \
    return toChars(Real, First, Last, Value, Format, Precision);               \
  }                                                                            \
  TMDB_EXPORT Conversion __tmdb_lib_from_chars_##Name(                         \
      Conversion (*Real)(const char *, const char *,                           \
                         std::add_pointer_t<Number>, int),                     \
      const char *First, const char *Last, std::add_pointer_t<Number> Value,   \
      int Format) {                                                            \
    return fromChars(Real, First, Last, Value, Format);                        \
  }
TMDB_CHARS(float, float)
TMDB_CHARS(double, double)
TMDB_CHARS(long_double, long double)

TMDB_EXPORT void __tmdb_lib_from_chars_libcxx(
    SretFunction<LibcxxParsed, const char *, const char *, int> Real,
    LibcxxParsed *Result, const char *First, const char *Last, int Format) {
  Scratch<char> Text;
  copyNumber(First, Last, Text);
  LibcxxParsed Parsed = {};
  Real(&Parsed, Text.begin(), Text.end(), Format);
  writeShared(*Result, Parsed);
}
