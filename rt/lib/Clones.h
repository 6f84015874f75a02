// For library functions that call the program's functions in a transaction.
#ifndef TMDB_RT_LIB_CLONES_H
#define TMDB_RT_LIB_CLONES_H

#include "lib/Library.h"

namespace tmdb {

/// The clone of a function. If there is none, the transaction becomes
/// irrevocable, and the result is the original.
template <typename Function> Function *cloneOf(Function *Original) {
  static constexpr Site Unknown = {};
  return reinterpret_cast<Function *>(
      __tmdb_find_clone(reinterpret_cast<Word>(Original), false, &Unknown));
}

} // namespace tmdb

#endif
