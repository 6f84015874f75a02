// What the formats of printf and scanf have in common.
#ifndef TMDB_RT_LIB_C_DIRECTIVE_H
#define TMDB_RT_LIB_C_DIRECTIVE_H

#include "lib/Library.h"

#include <algorithm>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/// The body of a function whose last parameters are `Format, ...`.
#define TMDB_FORWARD_VARARGS(Function, ...)                                    \
  va_list List;                                                                \
  va_start(List, Format);                                                      \
  const int Count = Function(__VA_ARGS__, Format, List);                       \
  va_end(List);                                                                \
  return Count

namespace tmdb {

/// Copies the program's va_list. The list needs a barrier, since the
/// transaction may have started or advanced it. The arguments that it points to
/// need none, since a call wrote them without barriers.
template <typename List> void copySharedList(List &To, auto From) {
  // On a platform whose va_list is not an array, it is passed by value, so From
  // is a private copy already.
  if constexpr (std::is_array_v<List>)
    __tmdb_copy(To, From, sizeof(To), CopyFromShared, nullptr);
  else
    To = From;
}

/// The parsers advance Format past what they accept.
template <typename Char> bool accept(const Char *&Format, char Wanted) {
  if (*Format != Wanted)
    return false;
  ++Format;
  return true;
}

template <typename Char> bool isOneOf(Char Value, const char *Set) {
  const char *End = Set + strlen(Set);
  return std::find(Set, End, Value) != End;
}

/// Zero if there are no digits; above INT_MAX if there are too many.
template <typename Char> long parseNumber(const Char *&Format) {
  long Value = 0;
  for (; *Format >= '0' && *Format <= '9'; ++Format)
    Value = std::min(Value * 10 + (*Format - '0'), INT_MAX + 1L);
  return Value;
}

/// The N of "N$", or zero.
template <typename Char> long parsePosition(const Char *&Format) {
  const Char *After = Format;
  const long Position = parseNumber(After);
  if (!Position || !accept(After, '$'))
    return 0;
  Format = After;
  return Position;
}

enum class Modifier { None, Char, Short, Long, LongLong };

inline constexpr char IntegerConversions[] = "diouxXbBn";
inline constexpr char FloatingConversions[] = "aAeEfFgG";

/// Whether glibc knows C23's %wN. Before version 2.38 it prints such a
/// directive as text, and consumes no argument.
inline bool libraryKnowsWidths() {
  const char *volatile UnseenByCompiler = "%w8d";
  return snprintf(nullptr, 0, UnseenByCompiler, 0) == 1;
}

/// Parses C23's wN or wfN, which give an integer's width. If the modifier is
/// not valid, Format stays at the `w`, which the caller then takes for an
/// unknown conversion.
template <typename Char> Modifier parseWidthModifier(const Char *&Format) {
  const Char *After = Format + 1;
  const bool IsFast = accept(After, 'f');
  const long Bits = parseNumber(After);
  if ((Bits != 8 && Bits != 16 && Bits != 32 && Bits != 64) ||
      !isOneOf(*After, IntegerConversions) || !libraryKnowsWidths())
    return Modifier::None;
  Format = After;
  static_assert(sizeof(int_fast8_t) == 1 &&
                sizeof(int_fast16_t) == sizeof(long));
  if (Bits == 8)
    return Modifier::Char;
  if (IsFast || Bits == 64)
    return Modifier::Long;
  return Bits == 16 ? Modifier::Short : Modifier::None;
}

template <typename Char> Modifier parseModifier(const Char *&Format) {
  if (*Format == 'w')
    return parseWidthModifier(Format);
  if (accept(Format, 'h'))
    return accept(Format, 'h') ? Modifier::Char : Modifier::Short;
  if (accept(Format, 'l'))
    return accept(Format, 'l') ? Modifier::LongLong : Modifier::Long;
  if (accept(Format, 'L') || accept(Format, 'q'))
    return Modifier::LongLong;
  if (accept(Format, 'j') || accept(Format, 'z') || accept(Format, 't'))
    return Modifier::Long;
  return Modifier::None;
}

inline size_t integerSize(Modifier Length) {
  constexpr size_t ByModifier[] = {sizeof(int), sizeof(char), sizeof(short),
                                   sizeof(long), sizeof(long long)};
  return ByModifier[static_cast<size_t>(Length)];
}

inline bool isWide(int Conversion, Modifier Length) {
  return Conversion == 'S' || Conversion == 'C' || Length >= Modifier::Long;
}

} // namespace tmdb

#endif
