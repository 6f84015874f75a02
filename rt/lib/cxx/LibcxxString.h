// The layout of libc++'s string and wstring.
#ifndef TMDB_RT_LIB_CXX_LIBCXXSTRING_H
#define TMDB_RT_LIB_CXX_LIBCXXSTRING_H

#include <stddef.h>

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

} // namespace tmdb

#endif
