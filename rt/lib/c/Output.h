// Serves functions that return a second result through a pointer.
#ifndef TMDB_RT_LIB_C_OUTPUT_H
#define TMDB_RT_LIB_C_OUTPUT_H

#include "lib/c/Errno.h"

namespace tmdb {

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
