// The functions of <string.h>, <strings.h> and <wchar.h> that copy and fill.
// Room is the size of the destination in characters, as a fortified call has
// it.
#include "lib/c/Fortify.h"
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

/// Returns the terminator that it wrote.
template <typename Char>
static Char *copyString(Char *To, const Char *From, size_t Room) {
  return copyChars(To, From, checkRoom(lengthOf(From, Room) + 1, Room)) - 1;
}

/// Returns the start of the padding.
template <typename Char>
static Char *copyPadded(Char *To, const Char *From, size_t Count) {
  const size_t Length = lengthOf(From, Count);
  return fill(copyChars(To, From, Length), 0, Count - Length);
}

template <typename Char>
static Char *append(Char *To, const Char *From, size_t Limit, size_t Room) {
  const size_t Used = lengthOf(To, Room);
  const size_t Length = lengthOf(From, std::min(Limit, Room));
  checkRoom(Used + Length + 1, Room);
  writeShared<Char>(*copyChars(To + Used, From, Length), 0);
  return To;
}

static size_t copyTruncated(char *To, const char *From, size_t Size) {
  const size_t Length = lengthOf(From);
  if (Size)
    writeShared(*copyChars(To, From, std::min(Length, Size - 1)), '\0');
  return Length;
}

static size_t appendTruncated(char *To, const char *From, size_t Size) {
  const size_t Used = lengthOf(To, Size);
  return Used + copyTruncated(To + Used, From, Size - Used);
}

static char *copyThrough(char *To, const char *From, char Last, size_t Count) {
  const size_t Index = findEither(From, Last, Last, Count);
  char *End = copyChars(To, From, Index == Count ? Count : Index + 1);
  return Index == Count ? nullptr : End;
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

TMDB_EXPORT char *__tmdb_lib_memcpy(char *To, const char *From, size_t Count) {
  copyChars(To, From, Count);
  return To;
}
TMDB_EXPORT char *__tmdb_lib_memmove(char *To, const char *From, size_t Count) {
  copyChars(To, From, Count);
  return To;
}
TMDB_EXPORT char *__tmdb_lib_mempcpy(char *To, const char *From, size_t Count) {
  return copyChars(To, From, Count);
}
TMDB_EXPORT char *__tmdb_lib_memccpy(char *To, const char *From, int Last,
                                     size_t Count) {
  return copyThrough(To, From, Last, Count);
}
TMDB_EXPORT void __tmdb_lib_bcopy(const char *From, char *To, size_t Count) {
  copyChars(To, From, Count);
}
TMDB_EXPORT char *__tmdb_lib_memset(char *To, int Value, size_t Count) {
  return fill(To, Value, Count);
}
TMDB_EXPORT void __tmdb_lib_bzero(char *To, size_t Count) {
  fill(To, 0, Count);
}
TMDB_EXPORT void __tmdb_lib_explicit_bzero(char *To, size_t Count) {
  fill(To, 0, Count);
}
TMDB_EXPORT char *__tmdb_lib_strcpy(char *To, const char *From) {
  copyString(To, From, NoLimit);
  return To;
}
TMDB_EXPORT char *__tmdb_lib_stpcpy(char *To, const char *From) {
  return copyString(To, From, NoLimit);
}
TMDB_EXPORT char *__tmdb_lib_strncpy(char *To, const char *From, size_t Count) {
  copyPadded(To, From, Count);
  return To;
}
TMDB_EXPORT char *__tmdb_lib_stpncpy(char *To, const char *From, size_t Count) {
  return copyPadded(To, From, Count);
}
TMDB_EXPORT char *__tmdb_lib_strcat(char *To, const char *From) {
  return append(To, From, NoLimit, NoLimit);
}
TMDB_EXPORT char *__tmdb_lib_strncat(char *To, const char *From, size_t Limit) {
  return append(To, From, Limit, NoLimit);
}
TMDB_EXPORT size_t __tmdb_lib_strlcpy(char *To, const char *From, size_t Size) {
  return copyTruncated(To, From, Size);
}
TMDB_EXPORT size_t __tmdb_lib_strlcat(char *To, const char *From, size_t Size) {
  return appendTruncated(To, From, Size);
}
TMDB_EXPORT char *__tmdb_lib_strdup(const char *Text) {
  return duplicate(Text, NoLimit);
}
TMDB_EXPORT char *__tmdb_lib_strndup(const char *Text, size_t Limit) {
  return duplicate(Text, Limit);
}

TMDB_EXPORT wchar_t *__tmdb_lib_wmemcpy(wchar_t *To, const wchar_t *From,
                                        size_t Count) {
  copyChars(To, From, Count);
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib_wmemmove(wchar_t *To, const wchar_t *From,
                                         size_t Count) {
  copyChars(To, From, Count);
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib_wmempcpy(wchar_t *To, const wchar_t *From,
                                         size_t Count) {
  return copyChars(To, From, Count);
}
TMDB_EXPORT wchar_t *__tmdb_lib_wmemset(wchar_t *To, wchar_t Value,
                                        size_t Count) {
  return fill(To, Value, Count);
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcscpy(wchar_t *To, const wchar_t *From) {
  copyString(To, From, NoLimit);
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcpcpy(wchar_t *To, const wchar_t *From) {
  return copyString(To, From, NoLimit);
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcsncpy(wchar_t *To, const wchar_t *From,
                                        size_t Count) {
  copyPadded(To, From, Count);
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcpncpy(wchar_t *To, const wchar_t *From,
                                        size_t Count) {
  return copyPadded(To, From, Count);
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcscat(wchar_t *To, const wchar_t *From) {
  return append(To, From, NoLimit, NoLimit);
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcsncat(wchar_t *To, const wchar_t *From,
                                        size_t Limit) {
  return append(To, From, Limit, NoLimit);
}
TMDB_EXPORT wchar_t *__tmdb_lib_wcsdup(const wchar_t *Text) {
  return duplicate(Text, NoLimit);
}

TMDB_EXPORT char *__tmdb_lib___memcpy_chk(char *To, const char *From,
                                          size_t Count, size_t Room) {
  copyChars(To, From, checkRoom(Count, Room));
  return To;
}
TMDB_EXPORT char *__tmdb_lib___memmove_chk(char *To, const char *From,
                                           size_t Count, size_t Room) {
  copyChars(To, From, checkRoom(Count, Room));
  return To;
}
TMDB_EXPORT char *__tmdb_lib___mempcpy_chk(char *To, const char *From,
                                           size_t Count, size_t Room) {
  return copyChars(To, From, checkRoom(Count, Room));
}
TMDB_EXPORT char *__tmdb_lib___memset_chk(char *To, int Value, size_t Count,
                                          size_t Room) {
  return fill(To, Value, checkRoom(Count, Room));
}
TMDB_EXPORT void __tmdb_lib___explicit_bzero_chk(char *To, size_t Count,
                                                 size_t Room) {
  fill(To, 0, checkRoom(Count, Room));
}
TMDB_EXPORT char *__tmdb_lib___strcpy_chk(char *To, const char *From,
                                          size_t Room) {
  copyString(To, From, Room);
  return To;
}
TMDB_EXPORT char *__tmdb_lib___stpcpy_chk(char *To, const char *From,
                                          size_t Room) {
  return copyString(To, From, Room);
}
TMDB_EXPORT char *__tmdb_lib___strncpy_chk(char *To, const char *From,
                                           size_t Count, size_t Room) {
  copyPadded(To, From, checkRoom(Count, Room));
  return To;
}
TMDB_EXPORT char *__tmdb_lib___stpncpy_chk(char *To, const char *From,
                                           size_t Count, size_t Room) {
  return copyPadded(To, From, checkRoom(Count, Room));
}
TMDB_EXPORT char *__tmdb_lib___strcat_chk(char *To, const char *From,
                                          size_t Room) {
  return append(To, From, NoLimit, Room);
}
TMDB_EXPORT char *__tmdb_lib___strncat_chk(char *To, const char *From,
                                           size_t Limit, size_t Room) {
  return append(To, From, Limit, Room);
}
TMDB_EXPORT size_t __tmdb_lib___strlcpy_chk(char *To, const char *From,
                                            size_t Size, size_t Room) {
  return copyTruncated(To, From, checkRoom(Size, Room));
}
TMDB_EXPORT size_t __tmdb_lib___strlcat_chk(char *To, const char *From,
                                            size_t Size, size_t Room) {
  return appendTruncated(To, From, checkRoom(Size, Room));
}

TMDB_EXPORT wchar_t *__tmdb_lib___wmemcpy_chk(wchar_t *To, const wchar_t *From,
                                              size_t Count, size_t Room) {
  copyChars(To, From, checkRoom(Count, Room));
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib___wmemmove_chk(wchar_t *To, const wchar_t *From,
                                               size_t Count, size_t Room) {
  copyChars(To, From, checkRoom(Count, Room));
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib___wmempcpy_chk(wchar_t *To, const wchar_t *From,
                                               size_t Count, size_t Room) {
  return copyChars(To, From, checkRoom(Count, Room));
}
TMDB_EXPORT wchar_t *__tmdb_lib___wmemset_chk(wchar_t *To, wchar_t Value,
                                              size_t Count, size_t Room) {
  return fill(To, Value, checkRoom(Count, Room));
}
TMDB_EXPORT wchar_t *__tmdb_lib___wcscpy_chk(wchar_t *To, const wchar_t *From,
                                             size_t Room) {
  copyString(To, From, Room);
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib___wcpcpy_chk(wchar_t *To, const wchar_t *From,
                                             size_t Room) {
  return copyString(To, From, Room);
}
TMDB_EXPORT wchar_t *__tmdb_lib___wcsncpy_chk(wchar_t *To, const wchar_t *From,
                                              size_t Count, size_t Room) {
  copyPadded(To, From, checkRoom(Count, Room));
  return To;
}
TMDB_EXPORT wchar_t *__tmdb_lib___wcpncpy_chk(wchar_t *To, const wchar_t *From,
                                              size_t Count, size_t Room) {
  return copyPadded(To, From, checkRoom(Count, Room));
}
TMDB_EXPORT wchar_t *__tmdb_lib___wcscat_chk(wchar_t *To, const wchar_t *From,
                                             size_t Room) {
  return append(To, From, NoLimit, Room);
}
TMDB_EXPORT wchar_t *__tmdb_lib___wcsncat_chk(wchar_t *To, const wchar_t *From,
                                              size_t Limit, size_t Room) {
  return append(To, From, Limit, Room);
}
