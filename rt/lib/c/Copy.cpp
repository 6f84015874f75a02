// The functions of <string.h>, <strings.h> and <wchar.h> that copy and fill.
// Room is the size of the destination in characters, which a call under
// _FORTIFY_SOURCE passes.
#include "lib/c/Malloc.h"
#include "lib/c/Text.h"

using namespace tmdb;

static char *fill(char *To, int Value, size_t Count) {
  __tmdb_fill(To, Value, Count, nullptr);
  return To;
}

static wchar_t *fill(wchar_t *To, wchar_t Value, size_t Count) {
  const Word Pattern = Reader<wchar_t>::repeat(Value);
  char *Bytes = reinterpret_cast<char *>(To);
  forEachPiece(addressOf(To), Count * sizeof(wchar_t),
               [&](size_t Offset, size_t Piece) {
                 __tmdb_write(Bytes + Offset, Pattern, Piece, nullptr);
               });
  return To;
}

template <typename Char>
static Char *copyArray(Char *To, const Char *From, size_t Count) {
  copyChars(To, From, Count);
  return To;
}

/// Returns the terminator that it wrote.
template <typename Char>
static Char *copyStringToEnd(Char *To, const Char *From, size_t Room) {
  return copyChars(To, From, checkRoom(lengthOf(From, Room) + 1, Room)) - 1;
}

template <typename Char>
static Char *copyString(Char *To, const Char *From, size_t Room) {
  copyStringToEnd(To, From, Room);
  return To;
}

/// Returns the start of the padding.
template <typename Char>
static Char *copyPaddedToEnd(Char *To, const Char *From, size_t Count) {
  const size_t Length = lengthOf(From, Count);
  return fill(copyChars(To, From, Length), 0, Count - Length);
}

template <typename Char>
static Char *copyPadded(Char *To, const Char *From, size_t Count) {
  copyPaddedToEnd(To, From, Count);
  return To;
}

template <typename Char>
static Char *append(Char *To, const Char *From, size_t Room,
                    size_t Limit = NoLimit) {
  const size_t Used = lengthOf(To, Room);
  const size_t Length = lengthOf(From, std::min(Limit, Room));
  checkRoom(Used + Length + 1, Room);
  writeShared<Char>(*copyChars(To + Used, From, Length), 0);
  return To;
}

/// These two return the length that the result would have with enough room.
template <typename Char>
static size_t copyTruncated(Char *To, const Char *From, size_t Size) {
  const size_t Length = lengthOf(From);
  if (Size)
    writeShared<Char>(*copyChars(To, From, std::min(Length, Size - 1)), 0);
  return Length;
}

template <typename Char>
static size_t appendTruncated(Char *To, const Char *From, size_t Size) {
  const size_t Used = lengthOf(To, Size);
  return Used + copyTruncated(To + Used, From, Size - Used);
}

template <typename Char>
static Char *duplicate(const Char *Text, size_t Limit) {
  const size_t Length = lengthOf(Text, Limit);
  auto *Copy =
      static_cast<Char *>(__tmdb_lib_malloc((Length + 1) * sizeof(Char)));
  if (Copy)
    *copyChars(Copy, Text, Length, CopyFromShared) = 0;
  return Copy;
}

// Each of these defines a function of either width, and its fortified version.

/// For those that write up to Count characters.
#define DEFINE_COUNTED(Narrow, Wide, Source, Function)                         \
  TMDB_BOTH_WIDTHS(Narrow, Wide, (Char To[], Source From, size_t Count),       \
                   Function(To, From, Count))                                  \
  TMDB_BOTH_WIDTHS(__##Narrow##_chk, __##Wide##_chk,                           \
                   (Char To[], Source From, size_t Count, size_t Room),        \
                   Function(To, From, checkRoom(Count, Room)))
/// For those that write a whole string.
#define DEFINE_WHOLE(Narrow, Wide, Function)                                   \
  TMDB_BOTH_WIDTHS(Narrow, Wide, (Char To[], const Char *From),                \
                   Function(To, From, NoLimit))                                \
  TMDB_BOTH_WIDTHS(__##Narrow##_chk, __##Wide##_chk,                           \
                   (Char To[], const Char *From, size_t Room),                 \
                   Function(To, From, Room))

DEFINE_COUNTED(memcpy, wmemcpy, const Char *, copyArray)
DEFINE_COUNTED(memmove, wmemmove, const Char *, copyArray)
DEFINE_COUNTED(mempcpy, wmempcpy, const Char *, copyChars)
DEFINE_COUNTED(memset, wmemset, int, fill)
DEFINE_COUNTED(strncpy, wcsncpy, const Char *, copyPadded)
DEFINE_COUNTED(stpncpy, wcpncpy, const Char *, copyPaddedToEnd)
DEFINE_COUNTED(strlcpy, wcslcpy, const Char *, copyTruncated)
DEFINE_COUNTED(strlcat, wcslcat, const Char *, appendTruncated)
DEFINE_WHOLE(strcpy, wcscpy, copyString)
DEFINE_WHOLE(stpcpy, wcpcpy, copyStringToEnd)
DEFINE_WHOLE(strcat, wcscat, append)

TMDB_BOTH_WIDTHS(strncat, wcsncat, (Char To[], const Char *From, size_t Limit),
                 append(To, From, NoLimit, Limit))
TMDB_BOTH_WIDTHS(__strncat_chk, __wcsncat_chk,
                 (Char To[], const Char *From, size_t Limit, size_t Room),
                 append(To, From, Room, Limit))
TMDB_BOTH_WIDTHS(strdup, wcsdup, (const Char *Text), duplicate(Text, NoLimit))

TMDB_EXPORT char *__tmdb_lib_strndup(const char *Text, size_t Limit) {
  return duplicate(Text, Limit);
}
TMDB_EXPORT char *__tmdb_lib_memccpy(char *To, const char *From, int Last,
                                     size_t Count) {
  const size_t Index = findEither<char>(From, Last, Last, Count);
  char *End = copyChars(To, From, Index == Count ? Count : Index + 1);
  return Index == Count ? nullptr : End;
}
TMDB_EXPORT void __tmdb_lib_bcopy(const char *From, char *To, size_t Count) {
  copyChars(To, From, Count);
}
TMDB_EXPORT void __tmdb_lib_bzero(char *To, size_t Count) {
  fill(To, 0, Count);
}
TMDB_EXPORT void __tmdb_lib_explicit_bzero(char *To, size_t Count) {
  fill(To, 0, Count);
}
TMDB_EXPORT void __tmdb_lib___explicit_bzero_chk(char *To, size_t Count,
                                                 size_t Room) {
  fill(To, 0, checkRoom(Count, Room));
}
