// The functions of <string.h>, <strings.h> and <wchar.h> that compare.
#include "lib/c/Errno.h"
#include "lib/c/Scratch.h"

#include <ctype.h>
#include <wchar.h>
#include <wctype.h>

using namespace tmdb;

static int order(char Left, char Right) {
  return static_cast<unsigned char>(Left) - static_cast<unsigned char>(Right);
}
static int order(wchar_t Left, wchar_t Right) {
  return (Left > Right) - (Left < Right);
}

namespace {
enum class Operands { Arrays, Strings };
} // namespace

template <Operands Kind, typename Char>
static int compare(const Char *Left, const Char *Right, size_t Limit) {
  using In = Reader<Char, Kind == Operands::Strings ? AsText<Char>
                                                    : ReadPurpose::Data>;
  In One(Left, Limit), Other(Right, Limit);
  while (Limit) {
    Word Stops = One.word() ^ Other.word();
    if (Kind == Operands::Strings)
      Stops |= In::nulls(One.word());
    const size_t Count = std::min(One.left(), Other.left());
    const size_t Same = std::min(Count, In::firstMarked(Stops));
    One.skip(Same);
    Other.skip(Same);
    if (Same != Count)
      return order(One.peek(), Other.peek());
    Limit -= Count;
  }
  return 0;
}

static int lowerCase(char Value) {
  return tolower(static_cast<unsigned char>(Value));
}
static wint_t lowerCase(wchar_t Value) { return towlower(Value); }

template <typename Char>
static int compareIgnoringCase(const Char *Left, const Char *Right,
                               size_t Limit) {
  for (Reader<Char> One(Left, Limit), Other(Right, Limit); Limit; --Limit) {
    const auto Next = lowerCase(One.next());
    const int Difference = Next - lowerCase(Other.next());
    if (Difference || !Next)
      return Difference;
  }
  return 0;
}

template <typename Char>
static int compareCopies(int (*Real)(const Char *, const Char *),
                         const Char *Left, const Char *Right) {
  PrivateString<Char> One(Left), Other(Right);
  return withErrno([&] { return Real(One.data(), Other.data()); });
}

template <typename Char>
static size_t transform(size_t (*Real)(Char *, const Char *, size_t), Char *To,
                        const Char *From, size_t Room) {
  PrivateString<Char> Text(From);
  const size_t Length =
      withErrno([&] { return Real(nullptr, Text.data(), 0); });
  Scratch<Char> Key(Length + 1);
  withErrno([&] { return Real(Key.data(), Text.data(), Key.size()); });
  copyChars(To, Key.data(), std::min(Room, Key.size()), CopyToShared);
  return Length;
}

TMDB_BOTH_WIDTHS(memcmp, wmemcmp,
                 (const Char *Left, const Char *Right, size_t Count),
                 compare<Operands::Arrays>(Left, Right, Count))
TMDB_BOTH_WIDTHS(strcmp, wcscmp, (const Char *Left, const Char *Right),
                 compare<Operands::Strings>(Left, Right, NoLimit))
TMDB_BOTH_WIDTHS(strncmp, wcsncmp,
                 (const Char *Left, const Char *Right, size_t Limit),
                 compare<Operands::Strings>(Left, Right, Limit))
TMDB_BOTH_WIDTHS(strcasecmp, wcscasecmp, (const Char *Left, const Char *Right),
                 compareIgnoringCase(Left, Right, NoLimit))
TMDB_BOTH_WIDTHS(strncasecmp, wcsncasecmp,
                 (const Char *Left, const Char *Right, size_t Limit),
                 compareIgnoringCase(Left, Right, Limit))

TMDB_EXPORT int __tmdb_lib_bcmp(const char *Left, const char *Right,
                                size_t Count) {
  return compare<Operands::Arrays>(Left, Right, Count);
}
TMDB_EXPORT int __tmdb_lib_strverscmp(const char *Left, const char *Right) {
  return compareCopies(strverscmp, Left, Right);
}
TMDB_EXPORT int __tmdb_lib_strcoll(const char *Left, const char *Right) {
  return compareCopies(strcoll, Left, Right);
}
TMDB_EXPORT size_t __tmdb_lib_strxfrm(char *To, const char *From, size_t Room) {
  return transform(strxfrm, To, From, Room);
}
TMDB_EXPORT int __tmdb_lib_wcscoll(const wchar_t *Left, const wchar_t *Right) {
  return compareCopies(wcscoll, Left, Right);
}
TMDB_EXPORT size_t __tmdb_lib_wcsxfrm(wchar_t *To, const wchar_t *From,
                                      size_t Room) {
  return transform(wcsxfrm, To, From, Room);
}
