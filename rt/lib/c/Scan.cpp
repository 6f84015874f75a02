// sscanf. The C library scans a private copy of the start of the input, one
// directive at a time, into private variables. A directive runs again on a
// longer copy until the rest of the input cannot change its result.
#include "lib/Reasons.h"
#include "lib/c/Directive.h"
#include "lib/c/Errno.h"
#include "lib/c/Scratch.h"
#include "support/Report.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>

using namespace tmdb;

using ScanFunction = int(const char *Input, const char *Format, va_list List);

// The plain name vsscanf may mean either dialect, so both are named by their
// symbols. They differ in that C23's %i also reads a number that starts with
// 0b. That version is weak if the runtime is built with a glibc that lacks it,
// since a program may still use it with a newer glibc.
#pragma GCC visibility push(default)
extern "C" ScanFunction scanAsC99 asm("__isoc99_vsscanf");
#if !__GLIBC_PREREQ(2, 38)
[[gnu::weak]]
#endif
extern ScanFunction scanAsC23 asm("__isoc23_vsscanf");
#pragma GCC visibility pop

namespace {

/// A piece of a format. If it has no conversion, it is literal text.
struct ScanDirective {
  /// From after the position to after the conversion.
  const char *Begin = nullptr, *End = nullptr;
  long Position = 0;
  bool Assigns = false, Allocates = false, UsesLocale = false;
  Modifier Length = Modifier::None;
  char Conversion = 0;

  bool isText() const { return isOneOf(Conversion, "cCsS["); }

  /// Whether the conversion may read any amount of input and then fail. The
  /// others fail, if at all, within a few characters that are not spaces.
  bool mayFailLate() const {
    return UsesLocale || isOneOf(Conversion, FloatingConversions) ||
           (isText() && isWide(Conversion, Length));
  }
};

/// A terminated copy of the start of a shared string.
class Prefix {
public:
  explicit Prefix(const char *Shared) : From(Shared) {
    Text.push(0);
    extend(1);
  }

  const char *data() { return Text.data(); }
  size_t size() const { return Text.size() - 1; }
  bool isWhole() const { return IsWhole; }

  /// Copies that many more characters, and the rest of the last one's word.
  void extend(size_t Count) {
    const size_t Wanted = size() + Count;
    while (!IsWhole && (size() < Wanted || From.left())) {
      Text[size()] = From.next();
      IsWhole = !Text[size()];
      if (!IsWhole)
        Text.push(0);
    }
  }

private:
  Reader<char> From;
  Scratch<char> Text;
  bool IsWhole = false;
};

class Scanner {
public:
  Scanner(ScanFunction *Real, const char *SharedInput, va_list SharedList)
      : Real(Real), SharedInput(SharedInput), Input(SharedInput) {
    copySharedList(List, SharedList);
  }

  int run(const char *Format) {
    Scratch<ScanDirective> Directives;
    for (const char *Rest = Format; *Rest;) {
      Directives.push({});
      if (!parse(Rest, Directives.end()[-1])) {
        // Only the C library knows what this writes, if anything.
        __tmdb_become_irrevocable(reasons::ScanFormat);
        return Real(SharedInput, Format, List);
      }
    }
    for (const ScanDirective &Next : Directives)
      if (!convert(Next))
        break;
    return Assigned == 0 && RanOut ? EOF : Assigned;
  }

  static bool dependsOnDialect(const char *Format) {
    for (ScanDirective Next; *Format; Next = {})
      if (!parse(Format, Next) || Next.Conversion == 'i')
        return true;
    return false;
  }

private:
  /// False if the directive is invalid, or unknown here.
  static bool parse(const char *&Format, ScanDirective &New) {
    if (!accept(Format, '%')) {
      New.Begin = Format;
      New.End = Format = strchrnul(Format, '%');
      return true;
    }
    New.Position = parsePosition(Format);
    New.Begin = Format;
    New.Assigns = true;
    for (; isOneOf(*Format, "*'I"); ++Format) {
      New.Assigns &= *Format != '*';
      New.UsesLocale |= *Format != '*';
    }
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
    return New.isText() || isOneOf(New.Conversion, IntegerConversions) ||
           isOneOf(New.Conversion, FloatingConversions) ||
           isOneOf(New.Conversion, "p%");
  }

  int callLibrary(const char *Format, ...) {
    va_list Results;
    va_start(Results, Format);
    const int Count = Real(Input.data() + Consumed, Format, Results);
    va_end(Results);
    return Count;
  }

  /// Whether more input could not change the outcome of Next, which took Length
  /// characters, or failed if that is negative.
  bool isSettled(const ScanDirective &Next, long Length) {
    if (Input.isWhole())
      return true;
    const std::span Rest(Input.data() + Consumed, Input.size() - Consumed);
    // The C library looks one character ahead, which may be a multibyte one.
    if (Length >= 0)
      return Rest.size() - Length >= (Next.mayFailLate() ? MB_CUR_MAX : 1);
    const long Needed =
        Next.Conversion ? strlen("(nil)") : Next.End - Next.Begin;
    return !Next.mayFailLate() &&
           std::ranges::count_if(Rest, [](unsigned char Each) {
             return !isspace(Each);
           }) > Needed;
  }

  /// Runs one directive, and advances in the input unless it fails to match.
  /// Prepare, if it is given, returns the private place for the result.
  template <typename... Callable>
  bool scan(const ScanDirective &Next, Callable... Prepare) {
    Scratch<char> Piece;
    if (Next.Conversion)
      Piece.push('%');
    Piece.append(Next.Begin, Next.End - Next.Begin);
    Piece.append("%ln", sizeof("%ln"));
    long Length = -1;
    const auto Try = [&](auto *...Result) {
      const int Before = errno;
      Length = -1;
      RanOut = callLibrary(Piece.data(), Result..., &Length) == EOF;
      if (isSettled(Next, Length))
        return true;
      if (Next.Allocates && Length >= 0)
        (free(*reinterpret_cast<void **>(Result)), ...);
      errno = Before;
      return false;
    };
    while (!withErrno([&] { return Try(Prepare()...); }))
      Input.extend(Input.size() - Consumed + 1);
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
      return scan(Next);
    if (Next.Conversion == 'n') {
      __tmdb_write(destination(Next), Consumed, integerSize(Next.Length),
                   nullptr);
      return true;
    }
    if (!Next.isText())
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
    return scan(Next, [&] { return Value; }) &&
           assign(Next, Value, numberSize(Next));
  }

  bool convertAllocating(const ScanDirective &Next) {
    // Lock errno now. Otherwise setting it could abort the attempt after the C
    // library has allocated the text, and before a rollback would free that.
    lockNow(&errno);
    void *Text = nullptr;
    const size_t Start = Consumed;
    if (!scan(Next, [&] { return &Text; }))
      return false;
    freeOnUndo(Text, Consumed - Start);
    return assign(Next, static_cast<void *>(&Text), sizeof(Text));
  }

  /// The result's buffer starts as zeros, and the input has no null character.
  /// So the first null in the buffer marks the end of the result.
  template <typename Char> bool convertText(const ScanDirective &Next) {
    Scratch<Char> Text;
    if (!scan(Next, [&] {
          Text.truncate(0);
          Text.extend(Input.size() - Consumed + 1);
          std::ranges::fill(Text, 0);
          return Text.data();
        }))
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
  const char *SharedInput;
  Prefix Input;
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
  PrivateString Text(Format);
  ScanFunction *Real = scanAsC23;
  // A weak reference does not pull the C23 version into a static link. The C99
  // version does as well unless the format has %i.
  if (!Real && Scanner::dependsOnDialect(Text.data()))
    fatal("for sscanf's %%i in a block, link this static program with "
          "-u __isoc23_vsscanf");
  return Scanner(Real ? Real : scanAsC99, Input, List).run(Text.data());
}
TMDB_EXPORT int __tmdb_lib___isoc23_sscanf(const char *Input,
                                           const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___isoc23_vsscanf, Input);
}
