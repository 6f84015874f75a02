// Makes the C library's changes to errno part of the transaction.
#ifndef TMDB_RT_LIB_C_ERRNO_H
#define TMDB_RT_LIB_C_ERRNO_H

#include "lib/Library.h"

#include <errno.h>

namespace tmdb {

inline void setErrno(int Value) { writeShared(errno, Value); }

/// Returns Call(), which must use no barrier. It sees the transaction's errno,
/// and a rollback undoes its change.
template <typename Callable> auto withErrno(Callable Call) {
  const int Before = readShared(errno);
  const int InMemory = errno;
  errno = Before;
  const auto Result = Call();
  const int After = errno;
  errno = InMemory;
  if (After != Before)
    setErrno(After);
  return Result;
}

} // namespace tmdb

#endif
