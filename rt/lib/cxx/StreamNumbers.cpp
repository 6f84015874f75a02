// The facets that write and read a stream's numbers. The library's own function
// does the work, on a private copy of the stream's format and a private buffer.
#include "lib/c/Errno.h"
#include "lib/c/Scratch.h"
#include "lib/cxx/Streams.h"

#include <array>

using namespace tmdb;
using namespace tmdb::streams;

namespace {

/// A virtual table for a buffer that a facet only writes to, or only reads.
using BufferTable = std::array<void *, BufferSlotCount>;

template <typename Function> void *slotFor(Function *Handler) {
  return reinterpret_cast<void *>(Handler);
}

/// A stream buffer that collects what a facet writes. It has no put area, so
/// each character comes through its virtual table.
template <typename Library> struct CollectingBuffer : Library::Buffer {
  CollectingBuffer() : Library::Buffer() {
    Table[PutText] =
        slotFor(+[](CollectingBuffer *Self, const char *More, long Size) {
          Self->Text.append(More, Size);
          return Size;
        });
    Table[Overflow] = slotFor(+[](CollectingBuffer *Self, int Character) {
      Self->Text.push(static_cast<char>(Character));
      return Character;
    });
    this->VirtualTable = Table.data();
  }

  BufferTable Table = {};
  Scratch<char> Text;
};

/// A stream buffer that gives a facet the characters of a shared buffer. No
/// barrier may run inside the facet, since a rollback would jump out of it and
/// leak its memory. So if the facet asks for more than has been fetched, it is
/// told that the input has ended. One more character is then fetched, and the
/// facet starts again.
template <typename Library> struct FeedingBuffer : Library::Buffer {
  explicit FeedingBuffer(typename Library::Buffer *Source)
      : Library::Buffer(), Source(Source) {
    Table[Underflow] =
        slotFor(+[](FeedingBuffer *Self) { return Self->show(); });
    Table[Uflow] = slotFor(+[](FeedingBuffer *Self) {
      const int Character = Self->show();
      Self->Position += Character != EOF;
      return Character;
    });
    this->VirtualTable = Table.data();
  }

  int show() {
    if (Position == Fetched.size() && !IsAtEnd) {
      if (canUndo(currentThread()))
        WantsMore = true;
      else
        fetch();
    }
    return Position == Fetched.size()
               ? EOF
               : static_cast<unsigned char>(Fetched[Position]);
  }

  /// Removes the latest fetched character from the source. Until now it has
  /// only been peeked at, since the facet may not want it.
  void consumeLatest() {
    if (Fetched.size() && !IsAtEnd)
      advance(Source);
  }

  void fetch() {
    consumeLatest();
    const int Next = peek(Source);
    IsAtEnd = Next == EOF;
    if (!IsAtEnd)
      Fetched.push(static_cast<char>(Next));
  }

  template <typename Callable> void feed(Callable Parse) {
    // Starting again takes time that grows with the square of the length. An
    // irrevocable transaction need not do so.
    constexpr size_t LongestToRepeat = 4096;
    do {
      if (Fetched.size() == LongestToRepeat)
        __tmdb_become_irrevocable(reasons::LongNumber);
      fetch();
      Position = 0;
      WantsMore = false;
      Parse();
    } while (WantsMore);
    if (Position == Fetched.size())
      consumeLatest();
  }

  BufferTable Table = {};
  typename Library::Buffer *Source;
  Scratch<char> Fetched;
  size_t Position = 0;
  bool IsAtEnd = false;
  bool WantsMore = false;
};

} // namespace

template <typename Library, typename Number,
          typename Iterator = typename Library::OutputIterator,
          typename Base = typename Library::Base>
static Iterator putNumber(size_t Slot, const Polymorphic *Facet, Iterator Out,
                          Base *Format, char Fill, Number Value) {
  if (!isOfClass(Facet, Library::NumberWriter))
    return callVirtual<Iterator>(reasons::Facet, Facet, Slot, Out, Format, Fill,
                                 Value);
  auto *Real = virtualFunction<Iterator(const Polymorphic *, Iterator, Base *,
                                        char, Number)>(Facet, Slot);
  Base Private = readShared(*Format);
  const long Width = Private.Width;
  CollectingBuffer<Library> Result;
  Iterator Into = {};
  Into.To = &Result;
  withErrno([&] { return Real(Facet, Into, &Private, Fill, Value); });
  if (Private.Width != Width)
    writeShared(Format->Width, Private.Width);
  const auto Size = static_cast<long>(Result.Text.size());
  if (Out.isUsable() &&
      putText<Library>(Out.To, Result.Text.data(), Size) != Size)
    Out.fail();
  return Out;
}

template <typename Library, typename Number,
          typename Iterator = typename Library::InputIterator,
          typename Base = typename Library::Base>
static Iterator getNumber(size_t Slot, const Polymorphic *Facet, Iterator In,
                          Iterator End, Base *Format, uint32_t *State,
                          Number *Value) {
  if (!isOfClass(Facet, Library::NumberReader) || !In.From || In.hasPeeked() ||
      End.From)
    return callVirtual<Iterator>(reasons::Facet, Facet, Slot, In, End, Format,
                                 State, Value);
  auto *Real =
      virtualFunction<Iterator(const Polymorphic *, Iterator, Iterator, Base *,
                               uint32_t *, Number *)>(Facet, Slot);
  Base Private = readShared(*Format);
  const uint32_t OldState = readShared(*State);
  uint32_t NewState = 0;
  // Copy the value as bytes, since an uninitialized bool may hold any.
  using Bytes = std::array<char, sizeof(Number)>;
  const Bytes OldValue = readShared(*reinterpret_cast<Bytes *>(Value));
  alignas(Number) Bytes NewValue = {};
  FeedingBuffer<Library> Characters(In.From);
  Characters.feed([&] {
    NewState = OldState;
    NewValue = OldValue;
    withErrno([&] {
      return Real(Facet, {&Characters}, End, &Private, &NewState,
                  reinterpret_cast<Number *>(&NewValue));
    });
  });
  writeShared(*State, NewState);
  writeShared(*reinterpret_cast<Bytes *>(Value), NewValue);
  return NewState & EofBit ? End : In;
}

// Code is how a mangled name spells the type Number. A slot is the index of the
// facet's virtual function in that library.

#define TMDB_PUT(Library, Prefix, Code, Number, Slot)                          \
  TMDB_EXPORT Library::OutputIterator __tmdb_lib_##Prefix##Code(               \
      const Polymorphic *Facet, Library::OutputIterator Out,                   \
      Library::Base *Format, char Fill, Number Value) {                        \
    return putNumber<Library>(Slot, Facet, Out, Format, Fill, Value);          \
  }
#define TMDB_GET(Library, Prefix, Code, Number, Slot)                          \
  TMDB_EXPORT Library::InputIterator __tmdb_lib_##Prefix##Code(                \
      const Polymorphic *Facet, Library::InputIterator In,                     \
      Library::InputIterator End, Library::Base *Format, uint32_t *State,      \
      std::add_pointer_t<Number> Value) {                                      \
    return getNumber<Library>(Slot, Facet, In, End, Format, State, Value);     \
  }

// The compiler calls these as it would the C++ functions.
#pragma clang diagnostic ignored "-Wreturn-type-c-linkage"

// clang-format off
#define TMDB_PUT_BOTH(Code, Number, LibstdcxxSlot, LibcxxSlot)                 \
  TMDB_PUT(Libstdcxx, _ZNKSt7num_putIcSt19ostreambuf_iteratorIcSt11char_traitsIcEEE3putES3_RSt8ios_basec, \
           Code, Number, LibstdcxxSlot)                                        \
  TMDB_PUT(Libcxx, _ZNKSt3__17num_putIcNS_19ostreambuf_iteratorIcNS_11char_traitsIcEEEEE3putES4_RNS_8ios_baseEc, \
           Code, Number, LibcxxSlot)
#define TMDB_LIBSTDCXX_GET(Code, Number, Slot)                                 \
  TMDB_GET(Libstdcxx, _ZNKSt7num_getIcSt19istreambuf_iteratorIcSt11char_traitsIcEEE3getES3_S3_RSt8ios_baseRSt12_Ios_Iostate, \
           Code, Number, Slot)
#define TMDB_LIBCXX_GET(Code, Number, Slot)                                    \
  TMDB_GET(Libcxx, _ZNKSt3__17num_getIcNS_19istreambuf_iteratorIcNS_11char_traitsIcEEEEE3getES4_S4_RNS_8ios_baseERj, \
           Code, Number, Slot)
#define TMDB_GET_BOTH(Code, Number, LibstdcxxSlot, LibcxxSlot)                 \
  TMDB_LIBSTDCXX_GET(R##Code, Number, LibstdcxxSlot)                           \
  TMDB_LIBCXX_GET(R##Code, Number, LibcxxSlot)
// clang-format on

TMDB_PUT_BOTH(b, bool, 2, 3)
TMDB_PUT_BOTH(l, long, 3, 4)
TMDB_PUT_BOTH(m, unsigned long, 4, 6)
TMDB_PUT_BOTH(x, long long, 5, 5)
TMDB_PUT_BOTH(y, unsigned long long, 6, 7)
TMDB_PUT_BOTH(d, double, 7, 8)
TMDB_PUT_BOTH(e, long double, 8, 9)
TMDB_PUT_BOTH(PKv, const void *, 9, 10)

TMDB_GET_BOTH(b, bool, 2, 3)
TMDB_GET_BOTH(l, long, 3, 4)
TMDB_GET_BOTH(t, unsigned short, 4, 6)
TMDB_LIBSTDCXX_GET(Rj, unsigned, 5)
TMDB_LIBCXX_GET(S8_, unsigned, 7)
TMDB_GET_BOTH(m, unsigned long, 6, 8)
TMDB_GET_BOTH(x, long long, 7, 5)
TMDB_GET_BOTH(y, unsigned long long, 8, 9)
TMDB_GET_BOTH(f, float, 9, 10)
TMDB_GET_BOTH(d, double, 10, 11)
TMDB_GET_BOTH(e, long double, 11, 12)
TMDB_GET_BOTH(Pv, void *, 12, 13)
