// Writing to a stream buffer. The buffers of cout, cerr and clog pass their
// text straight to a FILE, so that text waits for the commit along with the C
// library's output. For any other buffer, this calls the clones of its virtual
// functions.
#include "lib/c/Output.h"
#include "lib/cxx/Streams.h"

#include <type_traits>

using namespace tmdb;
using namespace tmdb::streams;

namespace {
template <typename Library> struct StdioBuffer : Library::Buffer {
  FILE *File;
  // Only libc++'s has these.
  void *Converter, *ConversionState;
  bool ConvertsNothing;
};
} // namespace

/// The FILE to which the buffer passes its text unchanged, or null if it is not
/// such a buffer.
template <typename Library>
static FILE *fileBehind(const typename Library::Buffer *Any) {
  if (!isOfClass(Any, Library::StdioBuffer))
    return nullptr;
  const auto *Stdio = static_cast<const StdioBuffer<Library> *>(Any);
  if (std::is_same_v<Library, Libcxx> && !readShared(Stdio->ConvertsNothing))
    return nullptr;
  return readShared(Stdio->File);
}

template <typename Library>
long streams::putText(typename Library::Buffer *To, const char *Text,
                      long Size) {
  FILE *File = fileBehind<Library>(To);
  if (!File)
    return callVirtual<long>(reasons::StreamOutput, To, PutText, Text, Size);
  return Size > 0 && printAtCommit(File, {Text, static_cast<size_t>(Size)},
                                   TextIs::Shared)
             ? Size
             : 0;
}
template long streams::putText<Libstdcxx>(Libstdcxx::Buffer *, const char *,
                                          long);
template long streams::putText<Libcxx>(Libcxx::Buffer *, const char *, long);

template <typename Library>
static int putCharacter(typename Library::Buffer *To, char Character) {
  const int Code = static_cast<unsigned char>(Character);
  if (char *Next = readShared(To->Put.Next); Next < readShared(To->Put.End)) {
    writeShared(*Next, Character);
    writeShared(To->Put.Next, Next + 1);
    return Code;
  }
  if (FILE *File = fileBehind<Library>(To))
    return printAtCommit(File, {&Character, 1}, TextIs::Private) ? Code : EOF;
  return callVirtual<int>(reasons::StreamOutput, To, Overflow, Code);
}

template <typename Library> static int flush(typename Library::Buffer *Which) {
  if (FILE *File = fileBehind<Library>(Which))
    return flushAtCommit(File) ? 0 : -1;
  return callVirtual<int>(reasons::StreamOutput, Which, Sync);
}

#define TMDB_BUFFER(Library, Class)                                            \
  TMDB_EXPORT long __tmdb_lib__ZN##Class##5sputnEPKcl(                         \
      Library::Buffer * To, const char *Text, long Size) {                     \
    return putText<Library>(To, Text, Size);                                   \
  }                                                                            \
  TMDB_EXPORT int __tmdb_lib__ZN##Class##5sputcEc(Library::Buffer * To,        \
                                                  char Character) {            \
    return putCharacter<Library>(To, Character);                               \
  }                                                                            \
  TMDB_EXPORT int __tmdb_lib__ZN##Class##7pubsyncEv(Library::Buffer * Which) { \
    return flush<Library>(Which);                                              \
  }
TMDB_BUFFER(Libstdcxx, St15basic_streambufIcSt11char_traitsIcEE)
TMDB_BUFFER(Libcxx, St3__115basic_streambufIcNS_11char_traitsIcEEE)

// A stream calls `widen` on its fill character and for each endl. The standard
// facets for char return the character unchanged.

TMDB_EXPORT char __tmdb_lib__ZNKSt5ctypeIcE5widenEc(const Polymorphic *Facet,
                                                    char Narrow) {
  constexpr size_t Slot = 6;
  return isOfClass(Facet, "St5ctypeIcE") ||
                 isOfClass(Facet, "St12ctype_bynameIcE")
             ? Narrow
             : callVirtual<char>(reasons::Facet, Facet, Slot, Narrow);
}

TMDB_EXPORT char
__tmdb_lib__ZNKSt3__15ctypeIcE5widenEc(const Polymorphic *Facet, char Narrow) {
  constexpr size_t Slot = 7;
  return isOfClass(Facet, "NSt3__15ctypeIcEE") ||
                 isOfClass(Facet, "NSt3__112ctype_bynameIcEE")
             ? Narrow
             : callVirtual<char>(reasons::Facet, Facet, Slot, Narrow);
}
