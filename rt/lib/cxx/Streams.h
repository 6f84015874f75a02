// The layouts of the libraries' narrow streams.
//
// Streams and their buffers are templates, which are cloned like the program's
// own code. The stand-ins cover what those reach in the library: ios_base, the
// buffers of cout, cerr and clog, and the facets that convert numbers.
#ifndef TMDB_RT_LIB_CXX_STREAMS_H
#define TMDB_RT_LIB_CXX_STREAMS_H

#include "lib/cxx/Locales.h"
#include "lib/cxx/VirtualFunctions.h"
#include "lib/exceptions/CxxAbi.h"

#include <stdio.h>
#include <string_view>

namespace tmdb::streams {

// Both libraries have these bits, and this order of a buffer's virtual
// functions.
enum StateBits : uint32_t { BadBit = 1, EofBit = 2, FailBit = 4 };
enum FormatBits : uint32_t { Decimal = 0x2, SkipsSpace = 0x1000 };
enum BufferSlot : uint8_t {
  Sync = 6,
  Underflow = 9,
  Uflow,
  PutText = 12,
  Overflow,
  BufferSlotCount
};

/// Where a buffer reads or writes without a virtual call.
struct Area {
  char *Begin, *Next, *End;
};

struct Libstdcxx {
  struct Buffer : Polymorphic {
    Area Get, Put;
    Locale Imbued;
  };

  /// ios_base.
  struct Base : Polymorphic {
    long Precision, Width;
    uint32_t Flags, Exceptions, State;
    void *Callbacks;
    /// Pairs for iword and pword.
    Word Spare[2], LocalWords[8][2];
    int WordCount;
    void *Words;
    Locale Imbued;
  };

  struct OutputIterator {
    Buffer *To;
    bool HasFailed;

    void fail() { HasFailed = true; }
    bool isUsable() const { return To && !HasFailed; }
  };
  struct InputIterator {
    Buffer *From;
    int Peeked = EOF;

    bool hasPeeked() const { return Peeked != EOF; }
  };

  static constexpr std::string_view StdioBuffer =
      "N9__gnu_cxx18stdio_sync_filebufIcSt11char_traitsIcEEE";
  static constexpr std::string_view NumberWriter =
      "St7num_putIcSt19ostreambuf_iteratorIcSt11char_traitsIcEEE";
  static constexpr std::string_view NumberReader =
      "St7num_getIcSt19istreambuf_iteratorIcSt11char_traitsIcEEE";
};

struct Libcxx {
  struct Buffer : Polymorphic {
    Locale Imbued;
    Area Get, Put;
  };

  /// ios_base.
  struct Base : Polymorphic {
    uint32_t Flags;
    long Precision, Width;
    uint32_t State, Exceptions;
    Buffer *Target;
    Locale Imbued;
    void *Callbacks;
    Word CallbackDetails[3];
    /// For iword and pword: an array, its size and its capacity.
    Word Integers[3], Pointers[3];
  };

  struct OutputIterator {
    Buffer *To;

    void fail() { To = nullptr; }
    bool isUsable() const { return To; }
  };
  struct InputIterator {
    Buffer *From;

    bool hasPeeked() const { return false; }
  };

  static constexpr std::string_view StdioBuffer = "NSt3__111__stdoutbufIcEE";
  static constexpr std::string_view NumberWriter =
      "NSt3__17num_putIcNS_19ostreambuf_iteratorIcNS_11char_traitsIcEEEEEE";
  static constexpr std::string_view NumberReader =
      "NSt3__17num_getIcNS_19istreambuf_iteratorIcNS_11char_traitsIcEEEEEE";
};

/// Whether Object's class is exactly the one with that mangled name. This
/// compares names because some of these classes have no exported symbol.
inline bool isOfClass(const Polymorphic *Object, std::string_view Name) {
  const auto *Type = static_cast<const cxxabi::TypeInfo *>(
      readShared(Object->VirtualTable)[-1]);
  return Type && Type->Name == Name;
}

/// As sputn.
template <typename Library>
long putText(typename Library::Buffer *To, const char *Text, long Size);

/// As sgetc.
template <typename Buffer> int peek(Buffer *From) {
  const char *Next = readShared(From->Get.Next);
  return Next < readShared(From->Get.End)
             ? static_cast<unsigned char>(readShared(*Next))
             : callVirtual<int>(reasons::StreamInput, From, Underflow);
}

/// As sbumpc, after peek has found a character.
template <typename Buffer> void advance(Buffer *From) {
  if (char *Next = readShared(From->Get.Next); Next < readShared(From->Get.End))
    writeShared(From->Get.Next, Next + 1);
  else
    callVirtual<int>(reasons::StreamInput, From, Uflow);
}

} // namespace tmdb::streams

#endif
