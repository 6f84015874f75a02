// libc++'s to_string, stoi and similar functions, which it defines out of line.
// The library's own function runs on a private string.
#include "lib/cxx/Strings.h"

using namespace tmdb;

template <typename Number>
static void print(SretFunction<LibcxxString, Number> Real, LibcxxString *Result,
                  Number Value) {
  LibcxxString Text = {};
  Real(&Text, Value);
  // This also serves to_wstring. A number starts with ASCII characters, so the
  // second byte of a long string is zero only if the string is wide.
  const bool IsWide =
      Text.isLong() && !static_cast<const char *>(Text.Characters)[1];
  adopt(Text, IsWide ? sizeof(wchar_t) : 1);
  moveTo(*Result, Text);
}

template <typename Character, typename Number, typename... Types>
static Number parse(Number (*Real)(const LibcxxString *, size_t *, Types...),
                    const LibcxxString *Shared, size_t *End, Types... Base) {
  LibcxxString Text = readShared(*Shared);
  PrivateCopy Characters(
      Text.Characters, Text.isLong() ? (Text.Size + 1) * sizeof(Character) : 0);
  if (Text.isLong())
    Text.Characters = Characters.data();
  size_t Used = 0;
  const Number Value = Real(&Text, &Used, Base...);
  if (End)
    writeShared(*End, Used);
  return Value;
}

// The signed versions also serve the unsigned types, which the ABI passes and
// returns in the same way.

#define TMDB_PRINTER(Name, Number)                                             \
  TMDB_EXPORT void __tmdb_lib_##Name(SretFunction<LibcxxString, Number> Real,  \
                                     LibcxxString *Result, Number Value) {     \
    print(Real, Result, Value);                                                \
  }
TMDB_PRINTER(print_int, int)
TMDB_PRINTER(print_long, long)
TMDB_PRINTER(print_float, float)
TMDB_PRINTER(print_double, double)
TMDB_PRINTER(print_long_double, long double)

#define TMDB_INTEGER_PARSER(Name, Character, Number)                           \
  TMDB_EXPORT Number __tmdb_lib_##Name(                                        \
      Number (*Real)(const LibcxxString *, size_t *, int),                     \
      const LibcxxString *Text, size_t *End, int Base) {                       \
    return parse<Character>(Real, Text, End, Base);                            \
  }
#define TMDB_REAL_PARSER(Name, Character, Number)                              \
  TMDB_EXPORT Number __tmdb_lib_##Name(                                        \
      Number (*Real)(const LibcxxString *, size_t *),                          \
      const LibcxxString *Text, size_t *End) {                                 \
    return parse<Character>(Real, Text, End);                                  \
  }
#define TMDB_PARSERS(Character)                                                \
  TMDB_INTEGER_PARSER(parse_int_##Character, Character, int)                   \
  TMDB_INTEGER_PARSER(parse_long_##Character, Character, long)                 \
  TMDB_REAL_PARSER(parse_float_##Character, Character, float)                  \
  TMDB_REAL_PARSER(parse_double_##Character, Character, double)                \
  TMDB_REAL_PARSER(parse_long_double_##Character, Character, long double)
TMDB_PARSERS(char)
TMDB_PARSERS(wchar_t)
