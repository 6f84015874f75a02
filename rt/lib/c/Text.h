// The stand-ins for the C library; see lib/Library.h for what they all share.
//
// - Copy.cpp, Compare.cpp and Search.cpp have the string functions, and
//   Sort.cpp has qsort. These are mostly written again, with barriers.
// - Conversions.cpp, Print.cpp, Scan.cpp, Math.cpp and Reentrant.cpp call the
//   real functions on private copies (Scratch.h), and make errno part of the
//   transaction (Errno.h).
// - Malloc.cpp frees on a rollback, and puts off each free until that is safe.
// - Output.h makes the text of Print.cpp and Stdio.cpp wait for the commit.
// - Clocks.cpp orders the readings of clocks.
//
// This header has what most of them build on. It reads and writes shared arrays
// of narrow or wide characters, with one barrier for each word.
#ifndef TMDB_RT_LIB_C_TEXT_H
#define TMDB_RT_LIB_C_TEXT_H

#include "lib/Library.h"

#include <algorithm>
#include <type_traits>

/// Defines the versions of a function for narrow and for wide characters. In
/// Parameters and Result, Char is the one or the other.
#define TMDB_BOTH_WIDTHS(Narrow, Wide, Parameters, Result)                     \
  TMDB_ONE_WIDTH(narrow, char, Narrow, Parameters, Result)                     \
  TMDB_ONE_WIDTH(wide, wchar_t, Wide, Parameters, Result)
#define TMDB_ONE_WIDTH(Width, Type, Name, Parameters, Result)                  \
  namespace Width {                                                            \
  using Char = Type;                                                           \
  TMDB_EXPORT auto __tmdb_lib_##Name Parameters->decltype(Result) {            \
    return Result;                                                             \
  }                                                                            \
  }

extern "C" [[noreturn]] void __chk_fail();

namespace tmdb {

inline constexpr size_t NoLimit = SIZE_MAX;

template <typename Char>
inline constexpr ReadPurpose AsText =
    sizeof(Char) == 1 ? ReadPurpose::Text : ReadPurpose::WideText;

/// Reads shared text from start to end. It reads a word only once one of that
/// word's characters is needed, so that it causes no needless conflict or
/// fault.
template <typename Char, ReadPurpose Purpose = AsText<Char>> class Reader {
public:
  static constexpr unsigned Width = 8 * sizeof(Char);

  explicit Reader(const Char *Text, size_t Limit = NoLimit)
      : Unread(Text), Limit(Limit) {}

  /// The unread characters of the current word, with the next one in the lowest
  /// bits.
  Word word() {
    if (Left == 0) {
      Left = std::min(Limit, bytesInWord(addressOf(Unread), sizeof(Word)) /
                                 sizeof(Char));
      Bits = readWithinWord<Purpose>(Unread, Left * sizeof(Char));
      Unread += Left;
      Limit -= Left;
    }
    return Bits;
  }
  /// How many characters word() holds.
  size_t left() const { return Left; }

  void skip(size_t Count) {
    Left -= Count;
    if (Left)
      Bits >>= Count * Width;
  }
  Char peek() { return static_cast<Char>(word()); }
  Char next() {
    const Char Result = peek();
    skip(1);
    return Result;
  }

  /// A word full of one character.
  static constexpr Word repeat(Char Value) {
    using Unsigned = std::make_unsigned_t<Char>;
    return ~Word{0} / static_cast<Unsigned>(-1) * static_cast<Unsigned>(Value);
  }
  /// A mask whose lowest set bit lies in the first null character of Value. It
  /// is 0 if there is none.
  static Word nulls(Word Value) {
    return (Value - repeat(1)) & ~Value & (repeat(1) << (Width - 1));
  }
  /// The index of the character that has the lowest set bit of Marks.
  static size_t firstMarked(Word Marks) {
    return std::countr_zero(Marks) / Width;
  }

private:
  const Char *Unread;
  size_t Limit;
  Word Bits = 0;
  size_t Left = 0;
};

/// The index of the first character that is One or Other, or else Limit.
template <typename Char>
size_t findEither(const Char *Text, Char One, Char Other, size_t Limit) {
  using In = Reader<Char>;
  In From(Text, Limit);
  for (size_t Index = 0; Index != Limit;) {
    const Word Bits = From.word();
    const size_t First = In::firstMarked(In::nulls(Bits ^ In::repeat(One)) |
                                         In::nulls(Bits ^ In::repeat(Other)));
    if (First < From.left())
      return Index + First;
    Index += From.left();
    From.skip(From.left());
  }
  return Limit;
}

template <typename Char>
size_t lengthOf(const Char *Text, size_t Limit = NoLimit) {
  return findEither<Char>(Text, 0, 0, Limit);
}

/// Returns the end of what it wrote. Mode says which sides need barriers.
template <typename Char>
Char *copyChars(Char *To, const Char *From, size_t Count,
                uint32_t Mode = CopyFromShared | CopyToShared) {
  __tmdb_copy(To, From, Count * sizeof(Char), Mode, nullptr);
  return To + Count;
}

/// The check that _FORTIFY_SOURCE adds to a function that writes a buffer.
/// Returns Needed, or stops the program with the C library's message.
inline size_t checkRoom(size_t Needed, size_t Room) {
  if (Needed > Room)
    __chk_fail();
  return Needed;
}

} // namespace tmdb

#endif
