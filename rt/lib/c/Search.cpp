// The functions of <string.h> and <wchar.h> that search. The `void *`
// parameters of the mem functions are declared as pointers to characters, which
// the ABI passes in the same way.
#include "lib/c/Scratch.h"

#include <ctype.h>
#include <functional>

using namespace tmdb;

template <typename Char>
static const Char *findInArray(const Char *Text, Char Wanted, size_t Count) {
  const size_t Index = findEither(Text, Wanted, Wanted, Count);
  return Index == Count ? nullptr : Text + Index;
}

template <typename Char>
static const Char *findOrEnd(const Char *Text, Char Wanted) {
  return Text + findEither<Char>(Text, Wanted, 0, NoLimit);
}

template <typename Char>
static const Char *findFirst(const Char *Text, Char Wanted) {
  const Char *Found = findOrEnd(Text, Wanted);
  return readShared(*Found) == Wanted ? Found : nullptr;
}

template <typename Char>
static const Char *findLast(const Char *Text, Char Wanted) {
  const Char *Found = nullptr;
  for (Reader<Char> From(Text);; ++Text) {
    const Char Next = From.next();
    if (Next == Wanted)
      Found = Text;
    if (!Next)
      return Found;
  }
}

/// How many leading characters are, or are not, in Set.
template <typename Char>
static size_t span(const Char *Text, const Char *Set, bool Inside) {
  PrivateString<Char> Members(Set);
  const Char *End = Members.data() + Members.size();
  size_t Count = 0;
  for (Reader<Char> From(Text); From.peek(); ++Count)
    if ((std::find(Members.data(), End, From.next()) != End) != Inside)
      break;
  return Count;
}

template <typename Char>
static const Char *findAnyOf(const Char *Text, const Char *Set) {
  Text += span(Text, Set, false);
  return readShared(*Text) ? Text : nullptr;
}

/// Knuth, Morris and Pratt's search, which never reads beyond the end of the
/// first match. With NoLimit, Text is a string that ends at a null character.
template <typename Char, typename Folder = std::identity>
static const Char *findPattern(const Char *Text, size_t Limit,
                               const Char *Shared, size_t Length,
                               Folder Fold = {}) {
  if (Length == 0)
    return Text;
  if (Length > Limit)
    return nullptr;
  Scratch<Char> Pattern(Length);
  copyChars(Pattern.data(), Shared, Length, CopyFromShared);
  std::transform(Pattern.begin(), Pattern.end(), Pattern.begin(), Fold);

  Scratch<size_t> Fallback;
  auto Advance = [&](size_t Matched, Char Next) {
    while (Matched && Pattern[Matched] != Next)
      Matched = Fallback[Matched - 1];
    return Matched + (Pattern[Matched] == Next);
  };
  Fallback.push(0);
  for (size_t Index = 1; Index != Length; ++Index)
    Fallback.push(Advance(Fallback[Index - 1], Pattern[Index]));

  Reader<Char> From(Text, Limit);
  for (size_t Index = 0, Matched = 0; Index != Limit; ++Index) {
    const Char Next = From.next();
    if (!Next && Limit == NoLimit)
      break;
    Matched = Advance(Matched, Fold(Next));
    if (Matched == Length)
      return Text + Index + 1 - Length;
  }
  return nullptr;
}

/// Terminates the token that starts at Text, and returns its end. Rest is set
/// to what follows the delimiter. If there is no delimiter, Rest is set to null
/// with EndsWithNull, and otherwise to the end of the text.
template <typename Char>
static Char *cutToken(Char *Text, const Char *Delimiters, Char *&Rest,
                      bool EndsWithNull) {
  Char *End = Text + span(Text, Delimiters, false);
  const bool IsLast = !readShared(*End);
  if (!IsLast)
    writeShared<Char>(*End, 0);
  writeShared<Char *>(Rest, !IsLast ? End + 1 : EndsWithNull ? nullptr : End);
  return End;
}

template <typename Char>
static Char *nextToken(Char *Text, const Char *Delimiters, Char *&Rest) {
  if (!Text)
    Text = readShared(Rest);
  if (!Text)
    return nullptr;
  Text += span(Text, Delimiters, true);
  // After the last token, wcstok leaves a null pointer in Rest, while strtok_r
  // leaves the end of the string.
  return cutToken(Text, Delimiters, Rest, sizeof(Char) != 1) == Text ? nullptr
                                                                     : Text;
}

TMDB_BOTH_WIDTHS(strlen, wcslen, (const Char *Text), lengthOf(Text))
TMDB_BOTH_WIDTHS(strnlen, wcsnlen, (const Char *Text, size_t Limit),
                 lengthOf(Text, Limit))
TMDB_BOTH_WIDTHS(memchr, wmemchr, (const Char *Text, int Wanted, size_t Count),
                 findInArray<Char>(Text, Wanted, Count))
TMDB_BOTH_WIDTHS(strchr, wcschr, (const Char *Text, int Wanted),
                 findFirst<Char>(Text, Wanted))
TMDB_BOTH_WIDTHS(strchrnul, wcschrnul, (const Char *Text, int Wanted),
                 findOrEnd<Char>(Text, Wanted))
TMDB_BOTH_WIDTHS(strrchr, wcsrchr, (const Char *Text, int Wanted),
                 findLast<Char>(Text, Wanted))
TMDB_BOTH_WIDTHS(strspn, wcsspn, (const Char *Text, const Char *Set),
                 span(Text, Set, true))
TMDB_BOTH_WIDTHS(strcspn, wcscspn, (const Char *Text, const Char *Set),
                 span(Text, Set, false))
TMDB_BOTH_WIDTHS(strpbrk, wcspbrk, (const Char *Text, const Char *Set),
                 findAnyOf(Text, Set))
TMDB_BOTH_WIDTHS(strstr, wcsstr, (const Char *Text, const Char *Pattern),
                 findPattern(Text, NoLimit, Pattern, lengthOf(Pattern)))
TMDB_BOTH_WIDTHS(strtok_r, wcstok,
                 (Char Text[], const Char *Delimiters, Char **Rest),
                 nextToken(Text, Delimiters, *Rest))

TMDB_EXPORT char *__tmdb_lib_strsep(char **Rest, const char *Delimiters) {
  char *Text = readShared(*Rest);
  if (Text)
    cutToken(Text, Delimiters, *Rest, /*EndsWithNull=*/true);
  return Text;
}

TMDB_EXPORT const char *__tmdb_lib_memrchr(const char *Text, int Wanted,
                                           size_t Count) {
  while (Count) {
    const size_t Piece =
        std::min(Count, (addressOf(Text + Count) - 1) % sizeof(Word) + 1);
    const Word Bits = readWithinWord(Text + Count - Piece, Piece);
    for (size_t Byte = Piece; Byte--; --Count)
      if (static_cast<char>(Bits >> (8 * Byte)) == static_cast<char>(Wanted))
        return Text + Count - 1;
  }
  return nullptr;
}

TMDB_EXPORT const char *__tmdb_lib_rawmemchr(const char *Text, int Wanted) {
  return findInArray<char>(Text, Wanted, NoLimit);
}
TMDB_EXPORT const char *__tmdb_lib_index(const char *Text, int Wanted) {
  return findFirst<char>(Text, Wanted);
}
TMDB_EXPORT const char *__tmdb_lib_rindex(const char *Text, int Wanted) {
  return findLast<char>(Text, Wanted);
}
TMDB_EXPORT const char *__tmdb_lib_basename(const char *Path) {
  const char *Slash = findLast(Path, '/');
  return Slash ? Slash + 1 : Path;
}
TMDB_EXPORT const char *__tmdb_lib_strcasestr(const char *Text,
                                              const char *Pattern) {
  return findPattern(Text, NoLimit, Pattern, lengthOf(Pattern),
                     [](unsigned char Each) -> char { return tolower(Each); });
}
TMDB_EXPORT const char *__tmdb_lib_memmem(const char *Text, size_t Count,
                                          const char *Pattern, size_t Length) {
  return findPattern(Text, Count, Pattern, Length);
}
