// The check that _FORTIFY_SOURCE adds to a function that writes a buffer.
#ifndef TMDB_RT_LIB_C_FORTIFY_H
#define TMDB_RT_LIB_C_FORTIFY_H

#include <stddef.h>

extern "C" [[noreturn]] void __chk_fail();

namespace tmdb {

/// Returns Needed, or stops the program with the C library's message.
inline size_t checkRoom(size_t Needed, size_t Room) {
  if (Needed > Room)
    __chk_fail();
  return Needed;
}

} // namespace tmdb

#endif
