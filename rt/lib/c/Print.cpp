// The printf functions. The C library formats each directive, from private
// copies of its arguments into a private buffer.
#include "lib/Reasons.h"
#include "lib/c/Errno.h"
#include "lib/c/Output.h"
#include "lib/c/PrintArguments.h"
#include "support/System.h"

#include <link.h>
#include <stdio.h>
#include <wchar.h>

using namespace tmdb;

extern "C" int __vsnprintf_chk(char *To, size_t Size, int Fortify, size_t Room,
                               const char *Format, va_list List);
extern "C" int __vswprintf_chk(wchar_t *To, size_t Size, int Fortify,
                               size_t Room, const wchar_t *Format,
                               va_list List);

static bool isInReadOnlySegment(const void *Pointer) {
  Word Address = addressOf(Pointer);
  return dl_iterate_phdr(
      [](dl_phdr_info *Object, size_t, void *Wanted) -> int {
        const Word Offset = *static_cast<Word *>(Wanted) - Object->dlpi_addr;
        return std::ranges::any_of(
            std::span(Object->dlpi_phdr, Object->dlpi_phnum),
            [=](const auto &Segment) {
              return Segment.p_type == PT_LOAD && !(Segment.p_flags & PF_W) &&
                     Offset - Segment.p_vaddr < Segment.p_memsz;
            });
      },
      &Address);
}

/// For a string that is printed in the other character width: how many of its
/// characters give at most Precision characters of output. It must not read
/// further, since an array that is long enough needs no terminator.
static size_t convertedPrefix(const wchar_t *Text, size_t Precision) {
  Reader<wchar_t> From(Text);
  mbstate_t State = {};
  char Bytes[MB_LEN_MAX];
  size_t Count = 0;
  for (size_t Used = 0; Used < Precision && From.peek(); ++Count) {
    const ErrnoGuard Guard;
    Used += std::min(wcrtomb(Bytes, From.next(), &State), Precision);
  }
  return Count;
}
static size_t convertedPrefix(const char *Text, size_t Precision) {
  Reader<char> From(Text);
  mbstate_t State = {};
  constexpr size_t Incomplete = -2;
  size_t Count = 0;
  for (size_t Used = 0; Used < Precision && From.peek(); ++Count) {
    const ErrnoGuard Guard;
    const char Next = From.next();
    Used += mbrtowc(nullptr, &Next, 1, &State) != Incomplete;
  }
  return Count;
}

namespace {

/// Formats into a private buffer. It keeps the first Limit characters of the
/// output, but counts them all.
template <typename Char> class Printer {
public:
  Printer(size_t Limit, int Fortify) : Limit(Limit), Fortify(Fortify) {}

  /// Returns the output's length, or -1.
  int run(const Char *SharedFormat, va_list SharedList) {
    va_list List;
    copySharedList(List, SharedList);
    PrivateString<Char> Text(SharedFormat);
    if (const bool IsKnown = Format.parse(Text.data());
        !IsKnown || mayBeRefused(SharedFormat)) {
      if (IsKnown)
        __tmdb_become_irrevocable(reasons::WritableFormat);
      else
        __tmdb_become_irrevocable(reasons::PrintFormat);
      return print(SharedFormat, List) ? Length : -1;
    }
    Format.fetch(List);
    const Char *Literal = Text.data();
    for (const PrintDirective<Char> &Next : Format.directives()) {
      if (!append(Literal, Next.Begin) || !convert(Next))
        return -1;
      Literal = Next.End;
    }
    return append(Literal, Text.data() + Text.size()) ? Length : -1;
  }

  Scratch<Char> &output() { return Output; }

private:
  /// Whether glibc may refuse the call, which is then left to it. Under
  /// _FORTIFY_SOURCE, it allows %n only in a format that lies in read-only
  /// memory.
  bool mayBeRefused(const Char *SharedFormat) {
    return Fortify > 0 &&
           std::ranges::any_of(
               Format.directives(),
               [](const auto &Next) { return Next.Conversion == 'n'; }) &&
           !isInReadOnlySegment(SharedFormat);
  }

  bool count(size_t More) {
    Length += More;
    if (Length > INT_MAX)
      setErrno(EOVERFLOW);
    return Length <= INT_MAX;
  }

  bool append(const Char *Begin, const Char *End) {
    Output.append(Begin, std::min<size_t>(End - Begin, Limit - Output.size()));
    return count(End - Begin);
  }

  bool convert(const PrintDirective<Char> &Next) {
    if (Next.Conversion == 'n') {
      __tmdb_write(pointer<void>(Next), Length, integerSize(Next.Length),
                   nullptr);
      return true;
    }
    if (!Next.Value)
      return convert(Next, 0);
    if (isOneOf(Next.Conversion, "sS") && pointer<void>(Next))
      return isWide(Next.Conversion, Next.Length) ? convertString<wchar_t>(Next)
                                                  : convertString<char>(Next);
    const PrintArgument &Value = Format.argument(Next.Value);
    if (Value.Passed == PrintArgument::Double)
      return convert(Next, Value.Real);
    if (Value.Passed == PrintArgument::LongDouble)
      return convert(Next, Value.LongReal);
    return convert(Next, Value.Bits);
  }

  template <typename Type> Type *pointer(const PrintDirective<Char> &Next) {
    return std::bit_cast<Type *>(Format.argument(Next.Value).Bits);
  }
  int integer(long Index) { return Format.argument(Index).Bits; }

  template <typename Source>
  bool convertString(const PrintDirective<Char> &Next) {
    const Source *Text = pointer<Source>(Next);
    const long Precision =
        Next.Precision ? integer(Next.Precision) : Next.FixedPrecision;
    size_t Needed = NoLimit;
    if (Precision >= 0)
      Needed = std::is_same_v<Source, Char> ? Precision
                                            : convertedPrefix(Text, Precision);
    return convert(Next, PrivateString<Source>(Text, Needed).data());
  }

  template <typename Type>
  bool convert(const PrintDirective<Char> &Next, Type Value) {
    Scratch<Char> Alone;
    for (const Char *From = Next.Begin; From != Next.End;) {
      Alone.push(*From);
      const bool IsLast = From + 1 == Next.End;
      // The copy of the directive gets just its own arguments, in order, so
      // leave out each `N$`.
      if (isOneOf(*From++, "%*") && !IsLast)
        parsePosition(From);
    }
    Alone.push(0);
    if (Next.Width && Next.Precision)
      return printValues(Alone.data(), integer(Next.Width),
                         integer(Next.Precision), Value);
    if (Next.Width || Next.Precision)
      return printValues(Alone.data(),
                         integer(Next.Width ? Next.Width : Next.Precision),
                         Value);
    return printValues(Alone.data(), Value);
  }

  bool printValues(const Char *Private, ...) {
    va_list List;
    va_start(List, Private);
    const bool Printed = print(Private, List);
    va_end(List);
    return Printed;
  }

  /// Has the C library print to the end of Output. It tries again with more
  /// room until all that must be kept fits.
  bool print(const Char *Text, va_list List) {
    constexpr size_t FirstGuess = 64;
    const size_t Used = Output.size();
    const size_t Wanted = Limit - Used;
    for (size_t Room = std::min(Wanted, FirstGuess);;) {
      const int Printed =
          callLibrary(Output.extend(Room + 1), Room + 1, Text, List);
      // If there is too little room, vswprintf fails instead of returning the
      // length that it needs.
      const bool Failed = Printed < 0 && (sizeof(Char) == 1 || Room == Wanted);
      const size_t Needed = std::min(Wanted, Printed < 0 ? 2 * Room : Printed);
      if (Failed || (Printed >= 0 && Needed <= Room)) {
        Output.truncate(Used + (Failed ? 0 : Needed));
        return !Failed && count(Printed);
      }
      Output.truncate(Used);
      Room = Needed;
    }
  }

  int callLibrary(Char *To, size_t Size, const Char *Text, va_list List) {
    return withErrno([&] {
      va_list Copy;
      va_copy(Copy, List);
      int Printed;
      if constexpr (sizeof(Char) == 1)
        Printed = __vsnprintf_chk(To, Size, Fortify, Size, Text, Copy);
      else
        Printed = __vswprintf_chk(To, Size, Fortify, Size, Text, Copy);
      va_end(Copy);
      return Printed;
    });
  }

  const size_t Limit;
  const int Fortify;
  PrintFormat<Char> Format;
  Scratch<Char> Output;
  long Length = 0;
};

} // namespace

template <typename Char>
static int printBounded(Char *To, size_t Size, int Fortify, const Char *Format,
                        va_list List) {
  Printer<Char> Text(Size ? Size - 1 : 0, Fortify);
  const int Length = Text.run(Format, List);
  Text.output().push(0);
  if (Size)
    copyChars(To, Text.output().data(), Text.output().size(), CopyToShared);
  return Length;
}

TMDB_EXPORT int __tmdb_lib___vsnprintf_chk(char *To, size_t Size, int Fortify,
                                           size_t Room, const char *Format,
                                           va_list List) {
  return printBounded(To, checkRoom(Size, Room), Fortify, Format, List);
}

TMDB_EXPORT int __tmdb_lib___vsprintf_chk(char *To, int Fortify, size_t Room,
                                          const char *Format, va_list List) {
  const int Length = printBounded(To, Room, Fortify, Format, List);
  checkRoom(Length + 1L, Room);
  return Length;
}

TMDB_EXPORT int __tmdb_lib___vswprintf_chk(wchar_t *To, size_t Size,
                                           int Fortify, size_t Room,
                                           const wchar_t *Format,
                                           va_list List) {
  const int Length =
      printBounded(To, checkRoom(Size, Room), Fortify, Format, List);
  return static_cast<size_t>(Length) < Size ? Length : -1;
}

TMDB_EXPORT int __tmdb_lib___vasprintf_chk(char **Result, int Fortify,
                                           const char *Format, va_list List) {
  Printer<char> Text(NoLimit, Fortify);
  const int Length = Text.run(Format, List);
  if (Length < 0)
    return -1;
  auto *Copy = static_cast<char *>(__tmdb_lib_malloc(Length + 1L));
  if (!Copy)
    return -1;
  *std::ranges::copy(Text.output(), Copy).out = 0;
  writeShared(*Result, Copy);
  return Length;
}

TMDB_EXPORT int __tmdb_lib_vsnprintf(char *To, size_t Size, const char *Format,
                                     va_list List) {
  return __tmdb_lib___vsnprintf_chk(To, Size, 0, NoLimit, Format, List);
}
TMDB_EXPORT int __tmdb_lib_snprintf(char *To, size_t Size, const char *Format,
                                    ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib_vsnprintf, To, Size);
}
TMDB_EXPORT int __tmdb_lib___snprintf_chk(char *To, size_t Size, int Fortify,
                                          size_t Room, const char *Format,
                                          ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vsnprintf_chk, To, Size, Fortify, Room);
}

TMDB_EXPORT int __tmdb_lib_vsprintf(char *To, const char *Format,
                                    va_list List) {
  return __tmdb_lib___vsprintf_chk(To, 0, NoLimit, Format, List);
}
TMDB_EXPORT int __tmdb_lib_sprintf(char *To, const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib_vsprintf, To);
}
TMDB_EXPORT int __tmdb_lib___sprintf_chk(char *To, int Fortify, size_t Room,
                                         const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vsprintf_chk, To, Fortify, Room);
}

TMDB_EXPORT int __tmdb_lib_vswprintf(wchar_t *To, size_t Size,
                                     const wchar_t *Format, va_list List) {
  return __tmdb_lib___vswprintf_chk(To, Size, 0, NoLimit, Format, List);
}
TMDB_EXPORT int __tmdb_lib_swprintf(wchar_t *To, size_t Size,
                                    const wchar_t *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib_vswprintf, To, Size);
}
TMDB_EXPORT int __tmdb_lib___swprintf_chk(wchar_t *To, size_t Size, int Fortify,
                                          size_t Room, const wchar_t *Format,
                                          ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vswprintf_chk, To, Size, Fortify, Room);
}

TMDB_EXPORT int __tmdb_lib_vasprintf(char **Result, const char *Format,
                                     va_list List) {
  return __tmdb_lib___vasprintf_chk(Result, 0, Format, List);
}
TMDB_EXPORT int __tmdb_lib_asprintf(char **Result, const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib_vasprintf, Result);
}
TMDB_EXPORT int __tmdb_lib___asprintf_chk(char **Result, int Fortify,
                                          const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vasprintf_chk, Result, Fortify);
}

TMDB_EXPORT int __tmdb_lib___vfprintf_chk(FILE *Stream, int Fortify,
                                          const char *Format, va_list List) {
  Printer<char> Text(NoLimit, Fortify);
  const int Length = Text.run(Format, List);
  return printAtCommit(Stream, {Text.output().data(), Text.output().size()},
                       TextIs::Private)
             ? Length
             : -1;
}
TMDB_EXPORT int __tmdb_lib_vfprintf(FILE *Stream, const char *Format,
                                    va_list List) {
  return __tmdb_lib___vfprintf_chk(Stream, 0, Format, List);
}
TMDB_EXPORT int __tmdb_lib_fprintf(FILE *Stream, const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib_vfprintf, Stream);
}
TMDB_EXPORT int __tmdb_lib___fprintf_chk(FILE *Stream, int Fortify,
                                         const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vfprintf_chk, Stream, Fortify);
}

TMDB_EXPORT int __tmdb_lib___vprintf_chk(int Fortify, const char *Format,
                                         va_list List) {
  return __tmdb_lib___vfprintf_chk(readShared(stdout), Fortify, Format, List);
}
TMDB_EXPORT int __tmdb_lib_vprintf(const char *Format, va_list List) {
  return __tmdb_lib___vprintf_chk(0, Format, List);
}
TMDB_EXPORT int __tmdb_lib_printf(const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vprintf_chk, 0);
}
TMDB_EXPORT int __tmdb_lib___printf_chk(int Fortify, const char *Format, ...) {
  TMDB_FORWARD_VARARGS(__tmdb_lib___vprintf_chk, Fortify);
}
