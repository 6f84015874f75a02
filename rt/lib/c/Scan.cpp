// sscanf. The C library scans a private copy of the input, one directive at a
// time, into private variables.
#include "lib/c/Directive.h"
#include "lib/c/Errno.h"
#include "lib/c/Scratch.h"

#include <stdio.h>
#include <utility>
#include <wchar.h>

using namespace tmdb;

// In a C library that knows C23, the plain name may mean either.
extern "C" int scanAsC99(const char *Input, const char *Format,
                         ...) asm("__isoc99_sscanf");

namespace {

using ScanFunction = int(const char *, const char *, ...);

struct ScanDirective {
  /// From after the position to after the conversion.
  const char *Begin, *End;
  long Position;
  bool Assigns, Allocates;
  Modifier Length;
  char Conversion;
};

class Scanner {
public:
  Scanner(ScanFunction *Real, const char *SharedInput, va_list SharedList)
      : Real(Real), Input(SharedInput) {
    copySharedList(List, SharedList);
  }

  int run(const char *Format) {
    while (*Format) {
      ScanDirective Next = {};
      if (!accept(Format, '%')) {
        const char *Literal = std::exchange(Format, strchrnul(Format, '%'));
        if (!scan("", Literal, Format))
          break;
      } else if (!parse(Format, Next) || !convert(Next)) {
        break;
      }
    }
    return Assigned == 0 && RanOut ? EOF : Assigned;
  }

private:
  static bool parse(const char *&Format, ScanDirective &New) {
    New.Position = parsePosition(Format);
    New.Begin = Format;
    New.Assigns = true;
    while (isOneOf(*Format, "*'I"))
      New.Assigns &= *Format++ != '*';
    parseNumber(Format);
    New.Allocates = accept(Format, 'm');
    New.Length = parseModifier(Format);
    New.Conversion = *Format;
    if (accept(Format, '[')) {
      accept(Format, '^');
      accept(Format, ']');
      Format = strchrnul(Format, ']');
    }
    if (!*Format)
      return false;
    New.End = ++Format;
    return true;
  }

  /// Advances in the input, unless the piece of format fails to match.
  template <typename... Pointers>
  bool scan(const char *Prefix, const char *Begin, const char *End,
            Pointers... Result) {
    Scratch<char> Piece;
    Piece.append(Prefix, strlen(Prefix));
    Piece.append(Begin, End - Begin);
    Piece.append("%ln", sizeof("%ln"));
    long Length = -1;
    RanOut = EOF == withErrno([&] {
               return Real(Input.data() + Consumed, Piece.data(), Result...,
                           &Length);
             });
    if (Length < 0)
      return false;
    Consumed += Length;
    return true;
  }

  void *destination(const ScanDirective &Next) {
    va_list Copy;
    va_copy(Copy, List);
    void *Pointer = nullptr;
    for (long Left = Next.Position ? Next.Position : ++Sequential; Left; --Left)
      Pointer = va_arg(Copy, void *);
    va_end(Copy);
    return Pointer;
  }

  bool convert(const ScanDirective &Next) {
    if (!Next.Assigns || Next.Conversion == '%')
      return scan("%", Next.Begin, Next.End);
    if (Next.Conversion == 'n') {
      __tmdb_write(destination(Next), Consumed, integerSize(Next.Length),
                   nullptr);
      return true;
    }
    if (!isOneOf(Next.Conversion, "cCsS["))
      return convertNumber(Next);
    if (Next.Allocates)
      return convertAllocating(Next);
    return isWide(Next.Conversion, Next.Length) ? convertText<wchar_t>(Next)
                                                : convertText<char>(Next);
  }

  static size_t numberSize(const ScanDirective &Next) {
    if (Next.Conversion == 'p')
      return sizeof(void *);
    if (!isOneOf(Next.Conversion, FloatingConversions))
      return integerSize(Next.Length);
    if (Next.Length == Modifier::LongLong)
      return sizeof(long double);
    return Next.Length == Modifier::Long ? sizeof(double) : sizeof(float);
  }

  bool convertNumber(const ScanDirective &Next) {
    alignas(long double) char Value[sizeof(long double)] = {};
    return scan("%", Next.Begin, Next.End, Value) &&
           assign(Next, Value, numberSize(Next));
  }

  bool convertAllocating(const ScanDirective &Next) {
    // Setting errno must not abort while nothing would free the text.
    lockNow(&errno);
    void *Text = nullptr;
    if (!scan("%", Next.Begin, Next.End, &Text))
      return false;
    freeOnUndo(Text);
    return assign(Next, static_cast<void *>(&Text), sizeof(Text));
  }

  /// The input has no null character, so the first one marks the result's end.
  template <typename Char> bool convertText(const ScanDirective &Next) {
    Scratch<Char> Text(Input.size() - Consumed + 1);
    std::ranges::fill(Text, 0);
    if (!scan("%", Next.Begin, Next.End, Text.data()))
      return false;
    const size_t Count = std::ranges::find(Text, 0) - Text.begin() +
                         !isOneOf(Next.Conversion, "cC");
    return assign(Next, Text.data(), Count * sizeof(Char));
  }

  bool assign(const ScanDirective &Next, const void *Value, size_t Size) {
    __tmdb_copy(destination(Next), Value, Size, CopyToShared, nullptr);
    ++Assigned;
    return true;
  }

  ScanFunction *Real;
  PrivateString<char> Input;
  va_list List;
  size_t Consumed = 0;
  long Sequential = 0;
  int Assigned = 0;
  bool RanOut = false;
};

} // namespace

TMDB_EXPORT int __tmdb_lib___isoc99_vsscanf(const char *Input,
                                            const char *Format, va_list List) {
  return Scanner(scanAsC99, Input, List).run(PrivateString(Format).data());
}
TMDB_EXPORT int __tmdb_lib___isoc99_sscanf(const char *Input,
                                           const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___isoc99_vsscanf, Input);
}

TMDB_EXPORT int __tmdb_lib___isoc23_vsscanf(const char *Input,
                                            const char *Format, va_list List) {
  return Scanner(sscanf, Input, List).run(PrivateString(Format).data());
}
TMDB_EXPORT int __tmdb_lib___isoc23_sscanf(const char *Input,
                                           const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___isoc23_vsscanf, Input);
}
