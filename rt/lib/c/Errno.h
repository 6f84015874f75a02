// Makes the C library's changes to errno part of the transaction.
#ifndef TMDB_RT_LIB_C_ERRNO_H
#define TMDB_RT_LIB_C_ERRNO_H

#include "lib/Library.h"

#include <errno.h>

namespace tmdb {

inline void setErrno(int Value) { writeShared(errno, Value); }

/// Returns Call(), which must use no barrier. Call sees the transaction's value
/// of errno, and a rollback undoes any change that it makes to errno.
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

/// Calls Real with Inputs and a private variable in place of Output, and then
/// writes that to Output. The variable starts as a copy of Output, since the
/// function may not set it.
template <typename Function, typename Type, typename... Arguments>
auto callWithOutput(Function Real, Type *Output, Arguments... Inputs) {
  Type Private = readShared(*Output);
  const auto Result = withErrno([&] { return Real(Inputs..., &Private); });
  writeShared(*Output, Private);
  return Result;
}

} // namespace tmdb

#endif
