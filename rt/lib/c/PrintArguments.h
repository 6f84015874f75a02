// Parses a printf format, and fetches the arguments that it names.
#ifndef TMDB_RT_LIB_C_PRINTARGUMENTS_H
#define TMDB_RT_LIB_C_PRINTARGUMENTS_H

#include "lib/c/Directive.h"
#include "lib/c/Scratch.h"

namespace tmdb {

struct PrintArgument {
  enum Class { Unused, Integer, Double, LongDouble } Passed = Unused;
  union {
    /// An integer or a pointer. A narrower integer's upper bits are arbitrary.
    Word Bits = 0;
    double Real;
    long double LongReal;
  };
};

template <typename Char> struct PrintDirective {
  /// From the percent sign to after the conversion.
  const Char *Begin, *End;
  /// The indices of the directive's arguments, which start at 1. Each is 0 if
  /// there is no such argument.
  long Value, Width, Precision;
  /// The precision that is written in the format, or negative if there is none.
  long FixedPrecision;
  Modifier Length;
  Char Conversion;
};

template <typename Char> class PrintFormat {
public:
  /// False if the format is invalid, or has a conversion that is unknown here.
  bool parse(const Char *Format) {
    while (*Format)
      if (*Format != '%')
        ++Format;
      else if (!parseDirective(Format))
        return false;
    return !(UsesPositions && Sequential) &&
           std::none_of(Arguments.begin(), Arguments.end(),
                        [](const PrintArgument &Next) {
                          return Next.Passed == PrintArgument::Unused;
                        });
  }

  void fetch(va_list List) {
    for (PrintArgument &Next : Arguments)
      if (Next.Passed == PrintArgument::Integer)
        Next.Bits = va_arg(List, Word);
      else if (Next.Passed == PrintArgument::Double)
        Next.Real = va_arg(List, double);
      else
        Next.LongReal = va_arg(List, long double);
  }

  Scratch<PrintDirective<Char>> &directives() { return Directives; }
  PrintArgument &argument(long Index) { return Arguments[Index - 1]; }

private:
  bool parseDirective(const Char *&Format) {
    PrintDirective<Char> New = {};
    New.Begin = Format++;
    const long Position = parsePosition(Format);
    while (isOneOf(*Format, "-+ #0'I"))
      ++Format;
    if (accept(Format, '*'))
      New.Width = claim(parsePosition(Format), PrintArgument::Integer);
    else
      parseNumber(Format);
    New.FixedPrecision = -1;
    if (accept(Format, '.')) {
      if (accept(Format, '*'))
        New.Precision = claim(parsePosition(Format), PrintArgument::Integer);
      else
        New.FixedPrecision = parseNumber(Format);
    }
    New.Length = parseModifier(Format);
    New.Conversion = *Format;
    if (isOneOf(New.Conversion, IntegerConversions) ||
        isOneOf(New.Conversion, "cCsSp"))
      New.Value = claim(Position, PrintArgument::Integer);
    else if (isOneOf(New.Conversion, FloatingConversions))
      New.Value = claim(Position, New.Length == Modifier::LongLong
                                      ? PrintArgument::LongDouble
                                      : PrintArgument::Double);
    else if (!isOneOf(New.Conversion, "%m"))
      return false;
    New.End = ++Format;
    Directives.push(New);
    return New.Value >= 0 && New.Width >= 0 && New.Precision >= 0;
  }

  /// Notes how an argument is passed, and returns its index, or -1 if Position
  /// is too large. A Position of 0 means the next argument.
  long claim(long Position, PrintArgument::Class Passed) {
    if (Position > NL_ARGMAX)
      return -1;
    UsesPositions |= Position != 0;
    const long Index = Position ? Position : ++Sequential;
    while (Arguments.size() < static_cast<size_t>(Index))
      Arguments.push({});
    argument(Index).Passed = Passed;
    return Index;
  }

  Scratch<PrintDirective<Char>> Directives;
  Scratch<PrintArgument> Arguments;
  long Sequential = 0;
  bool UsesPositions = false;
};

} // namespace tmdb

#endif
