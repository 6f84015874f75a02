// The layouts of the libraries' strings, and how to pass a string between a
// transaction and a library function that has no barriers. The function builds
// its result in private memory. The stand-in then *adopts* that string, so that
// a rollback frees it, and moves it to shared memory.
#ifndef TMDB_RT_LIB_CXX_STRINGS_H
#define TMDB_RT_LIB_CXX_STRINGS_H

#include "lib/Returned.h"
#include "lib/c/Scratch.h"

TMDB_EXPORT void __tmdb_lib__ZdlPv(void *);

namespace tmdb {

/// The fields are those of a long string. A short one has its size in the first
/// byte, and its characters in the rest.
struct LibcxxString {
  size_t FlagAndCapacity;
  size_t Size;
  void *Characters;

  bool isLong() const { return (FlagAndCapacity & 1) != 0; }
  /// In characters, with the terminator.
  size_t capacity() const { return FlagAndCapacity - 1; }
};

struct LibstdcxxString {
  char *Characters;
  size_t Size;
  /// A short string has its characters here. A long one has its capacity,
  /// without the terminator, in the first word.
  size_t Storage[2];

  bool isLong() const { return addressOf(Characters) != addressOf(Storage); }
};

/// As std::string_view is passed and returned.
struct LibcxxView {
  const char *Characters;
  size_t Size;
};
struct LibstdcxxView {
  size_t Size;
  const char *Characters;
};

/// Where the characters of a shared, narrow string are.
LibcxxView readText(const LibcxxString &Shared);
LibstdcxxView readText(const LibstdcxxString &Shared);

/// Makes a rollback free the characters of a string that the library has built.
/// Width is the size of a character. Never aborts.
void adopt(const LibcxxString &Built, size_t Width = 1);
void adopt(const LibstdcxxString &Built, size_t Width = 1);

/// Moves an adopted string to Shared, which holds no string.
void moveTo(LibcxxString &Shared, const LibcxxString &Built);
void moveTo(LibstdcxxString &Shared, const LibstdcxxString &Built);

/// What the destructor does.
void destroy(const LibcxxString &Shared);
void destroy(const LibstdcxxString &Shared);

/// Calls a library function that returns a string, and stores that in Result.
/// The function must read nothing that a transaction may write.
template <size_t Width = 1, typename String, typename... Types>
void buildString(SretFunction<String, Types...> Real, String *Result,
                 Types... Arguments) {
  String Built = {};
  Real(&Built, Arguments...);
  adopt(Built, Width);
  moveTo(*Result, Built);
}

/// A terminated copy of shared characters.
class PrivateText {
public:
  template <typename View>
  explicit PrivateText(View Shared)
      : Original(Shared.Characters), Copy(Shared.Size + 1) {
    copyChars(data(), Original, size(), CopyFromShared);
    Copy[size()] = 0;
  }

  char *data() { return Copy.data(); }
  size_t size() const { return Copy.size() - 1; }

  // The library may read these strings, but must not change or destroy them.
  LibcxxString libcxxString() { return {(size() + 2) | 1, size(), data()}; }
  LibstdcxxString libstdcxxString() { return {data(), size(), {size()}}; }

  // These two translate a pointer between the copy and the original. A pointer
  // to any other text is returned unchanged.
  const char *toShared(const char *At) { return rebase(At, data(), Original); }
  const char *toPrivate(const char *At) { return rebase(At, Original, data()); }

private:
  const char *rebase(const char *At, const char *From, const char *To) const {
    const size_t Offset = addressOf(At) - addressOf(From);
    return Offset <= size() ? To + Offset : At;
  }

  const char *Original;
  Scratch<char> Copy;
};

} // namespace tmdb

#endif
