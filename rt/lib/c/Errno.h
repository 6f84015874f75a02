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

/// Calls Real with Inputs and a private stand-in for Output. That starts as a
/// copy, since the function may leave it alone.
template <typename Function, typename Type, typename... Arguments>
auto callWithOutput(Function Real, Type *Output, Arguments... Inputs) {
  Type Private = readShared(*Output);
  const auto Result = withErrno([&] { return Real(Inputs..., &Private); });
  writeShared(*Output, Private);
  return Result;
}

} // namespace tmdb

#endif
