// Passes strings between a transaction and the library.
#include "lib/cxx/Strings.h"

#include <stdlib.h>

/// Null if a C program has loaded C++ code after the runtime.
extern "C" [[gnu::weak, gnu::visibility("default")]] void _ZdlPv(void *);

namespace tmdb {

LibcxxView readText(const LibcxxString &Shared) {
  const LibcxxString Fields = readShared(Shared);
  if (Fields.isLong())
    return {static_cast<const char *>(Fields.Characters), Fields.Size};
  return {reinterpret_cast<const char *>(&Shared) + 1,
          (Fields.FlagAndCapacity & 0xff) >> 1};
}

LibstdcxxView readText(const LibstdcxxString &Shared) {
  return {readShared(Shared.Size), readShared(Shared.Characters)};
}

static void adoptCharacters(void *Characters, size_t Size) {
  // The detail is their size.
  static constexpr Resource LongCharacters = {
      [](void *Object, Word) { (_ZdlPv ? _ZdlPv : free)(Object); },
      [](void *, Word Size) -> size_t { return Size; },
      /*HasSizeInDetail=*/true};
  releaseOnUndo(LongCharacters, Characters, Size, Size);
}

void adopt(const LibcxxString &Built, size_t Width) {
  if (Built.isLong())
    adoptCharacters(Built.Characters, Built.capacity() * Width);
}

void adopt(const LibstdcxxString &Built, size_t Width) {
  if (Built.isLong())
    adoptCharacters(Built.Characters, (Built.Storage[0] + 1) * Width);
}

void moveTo(LibcxxString &Shared, const LibcxxString &Built) {
  writeShared(Shared, Built);
}

void moveTo(LibstdcxxString &Shared, const LibstdcxxString &Built) {
  LibstdcxxString Fields = Built;
  if (!Built.isLong())
    Fields.Characters = reinterpret_cast<char *>(Shared.Storage);
  writeShared(Shared, Fields);
}

void destroy(const LibcxxString &Shared) {
  if (const LibcxxString Fields = readShared(Shared); Fields.isLong())
    __tmdb_lib__ZdlPv(Fields.Characters);
}

void destroy(const LibstdcxxString &Shared) {
  char *Characters = readShared(Shared.Characters);
  if (addressOf(Characters) != addressOf(Shared.Storage))
    __tmdb_lib__ZdlPv(Characters);
}

} // namespace tmdb
