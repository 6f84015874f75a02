// Reads a plain field that another thread may be writing.
#ifndef TMDB_RT_TOOLS_COMMON_PEEK_H
#define TMDB_RT_TOOLS_COMMON_PEEK_H

#include "platform/Atomic.h"

namespace tmdb {

/// Loads the field atomically, so that the compiler cannot reuse an earlier
/// value. Tools use this for the fields of another thread's descriptor. The
/// load is relaxed, so the caller must treat the result as a hint, or have
/// another reason why it is current.
template <typename Type> Type peek(const Type &Field) {
  return atomically(Field).load(Relaxed);
}

} // namespace tmdb

#endif
