// getline, ignore and >> into a string, which libstdc++ defines out of line for
// char. They are written again here for a string stream that has no exceptions
// mask and no tie. For any other stream, the transaction becomes irrevocable
// and calls the library.
#include "lib/cxx/Streams.h"
#include "lib/cxx/Strings.h"

#include <ctype.h>
#include <limits.h>

using namespace tmdb;
using namespace tmdb::streams;

TMDB_EXPORT void *__tmdb_lib__Znwm(size_t Size);

namespace {

struct InputStream : Polymorphic {
  /// What gcount returns.
  long Extracted;
};

/// ctype<char>.
struct CharacterClasses : Polymorphic {
  Word Others[5];
  const unsigned short *Table;
};

/// basic_ios<char>.
struct Ios : Libstdcxx::Base {
  void *Tied;
  char Fill;
  bool HasFill;
  Libstdcxx::Buffer *Source;
  const CharacterClasses *Classes;
};

/// One call's work on a stream.
class Extraction {
public:
  explicit Extraction(InputStream *Stream) : Shared(iosOf(Stream)) {}

  /// Whether this class can serve the stream. If not, it makes the transaction
  /// irrevocable.
  bool isPossible() {
    constexpr std::string_view StringBuffer =
        "NSt7__cxx1115basic_stringbufIcSt11char_traitsIcESaIcEEE";
    Source = readShared(Shared.Source);
    if (Source && !isOfClass(Source, StringBuffer))
      __tmdb_become_irrevocable(reasons::TextInput);
    else if (!Source || readShared(Shared.Tied) ||
             readShared(Shared.Exceptions))
      __tmdb_become_irrevocable(reasons::GuardedInput);
    else
      return true;
    return false;
  }

  /// What the standard's sentry does.
  bool begin(bool MaySkipSpace) {
    if (!readShared(Shared.State) && MaySkipSpace &&
        (readShared(Shared.Flags) & SkipsSpace))
      takeWhile(LONG_MAX, [&](int Next) { return isSpace(Next); });
    if (!readShared(Shared.State))
      return true;
    setState(FailBit);
    return false;
  }

  /// Returns how many characters it took.
  template <typename Predicate> long takeWhile(long Most, Predicate Accepts) {
    long Count = 0;
    for (; Count != Most; ++Count) {
      const int Next = peek(Source);
      if (Next == EOF)
        setState(EofBit);
      if (Next == EOF || !Accepts(Next))
        break;
      advance(Source);
    }
    return Count;
  }

  /// Takes characters up to and including the delimiter. Visit gets each one
  /// but the delimiter.
  template <typename Visitor>
  long takeThrough(long Most, int Delimiter, Visitor Visit) {
    const long Count = takeWhile(Most, [&](int Next) {
      if (Next != Delimiter)
        Visit(static_cast<char>(Next));
      return Next != Delimiter;
    });
    if (Count == Most || (readShared(Shared.State) & EofBit))
      return Count;
    advance(Source);
    return Count + 1;
  }

  bool isSpace(int Character) const {
    return readShared(readShared(Shared.Classes)->Table[Character]) & _ISspace;
  }

  void setState(uint32_t Bits) {
    writeShared(Shared.State, readShared(Shared.State) | Bits);
  }

  /// The limit that setw has left for this call.
  long takeWidth() {
    const long Width = readShared(Shared.Width);
    writeShared(Shared.Width, 0L);
    return Width > 0 ? Width : LONG_MAX;
  }

private:
  static Ios &iosOf(InputStream *Stream) {
    constexpr ptrdiff_t VirtualBaseSlot = -3;
    const auto Offset = std::bit_cast<ptrdiff_t>(
        readShared(Stream->VirtualTable)[VirtualBaseSlot]);
    return *reinterpret_cast<Ios *>(reinterpret_cast<char *>(Stream) + Offset);
  }

  Ios &Shared;
  Libstdcxx::Buffer *Source = nullptr;
};

} // namespace

static void assign(LibstdcxxString &Shared, Scratch<char> &Text) {
  const size_t Size = Text.size();
  Text.push(0);
  char *Characters = readShared(Shared.Characters);
  const size_t Capacity = addressOf(Characters) == addressOf(Shared.Storage)
                              ? sizeof(Shared.Storage) - 1
                              : readShared(Shared.Storage[0]);
  if (Size > Capacity) {
    Characters = static_cast<char *>(__tmdb_lib__Znwm(Size + 1));
    destroy(Shared);
    writeShared(Shared.Characters, Characters);
    writeShared(Shared.Storage[0], Size);
  }
  copyChars(Characters, Text.data(), Size + 1, CopyToShared);
  writeShared(Shared.Size, Size);
}

/// Delimiter is really a char, and the caller may have left its upper bits
/// undefined.
TMDB_EXPORT InputStream *__tmdb_lib_libstdcxx_get_line(
    InputStream *(*Real)(InputStream *, LibstdcxxString *, char),
    InputStream *Stream, LibstdcxxString *Line, int Delimiter) {
  Extraction From(Stream);
  if (!From.isPossible())
    return Real(Stream, Line, static_cast<char>(Delimiter));
  if (!From.begin(false))
    return Stream;
  Scratch<char> Text;
  if (!From.takeThrough(LONG_MAX, static_cast<unsigned char>(Delimiter),
                        [&](char Next) { Text.push(Next); }))
    From.setState(FailBit);
  assign(*Line, Text);
  return Stream;
}

TMDB_EXPORT InputStream *__tmdb_lib_libstdcxx_get_word(
    InputStream *(*Real)(InputStream *, LibstdcxxString *), InputStream *Stream,
    LibstdcxxString *Result) {
  Extraction From(Stream);
  if (!From.isPossible())
    return Real(Stream, Result);
  if (!From.begin(true))
    return Stream;
  Scratch<char> Text;
  if (!From.takeWhile(From.takeWidth(), [&](int Next) {
        if (From.isSpace(Next))
          return false;
        Text.push(static_cast<char>(Next));
        return true;
      }))
    From.setState(FailBit);
  assign(*Result, Text);
  return Stream;
}

static void ignore(Extraction &From, InputStream &Stream, long Most,
                   int Delimiter) {
  writeShared(Stream.Extracted,
              From.begin(false) && Most > 0
                  ? From.takeThrough(Most, Delimiter, [](char) {})
                  : 0L);
}

TMDB_EXPORT InputStream *__tmdb_lib_libstdcxx_ignore_through(
    InputStream *(*Real)(InputStream *, long, int), InputStream *Stream,
    long Most, int Delimiter) {
  Extraction From(Stream);
  if (!From.isPossible())
    return Real(Stream, Most, Delimiter);
  ignore(From, *Stream, Most, Delimiter);
  return Stream;
}

TMDB_EXPORT InputStream *
__tmdb_lib_libstdcxx_ignore(InputStream *(*Real)(InputStream *, long),
                            InputStream *Stream, long Most) {
  Extraction From(Stream);
  if (!From.isPossible())
    return Real(Stream, Most);
  ignore(From, *Stream, Most, EOF);
  return Stream;
}
