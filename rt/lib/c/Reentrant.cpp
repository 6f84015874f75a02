// The reentrant functions that keep their state in the caller's memory.
#include "lib/c/Errno.h"
#include "lib/c/Text.h"

#include <stdlib.h>
#include <string.h>

using namespace tmdb;

extern "C" int __xpg_strerror_r(int Error, char *Buffer, size_t Size);

TMDB_EXPORT int __tmdb_lib_rand_r(unsigned *Seed) {
  return callWithOutput(rand_r, Seed);
}

/// Longer than any message in any language.
static constexpr size_t MessageSize = 1024;

TMDB_EXPORT char *__tmdb_lib_strerror_r(int Error, char *Buffer, size_t Size) {
  char Private[MessageSize];
  char *Message = strerror_r(Error, Private, std::min(Size, MessageSize));
  if (Message != Private)
    return Message;
  if (Size)
    copyChars(Buffer, Private, strlen(Private) + 1, CopyToShared);
  return Buffer;
}

TMDB_EXPORT int __tmdb_lib___xpg_strerror_r(int Error, char *Buffer,
                                            size_t Size) {
  char Private[MessageSize];
  const int Result =
      __xpg_strerror_r(Error, Private, std::min(Size, MessageSize));
  if (Size)
    copyChars(Buffer, Private, strlen(Private) + 1, CopyToShared);
  return Result;
}
