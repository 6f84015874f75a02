// For library functions that call the program's functions in a transaction.
#ifndef TMDB_RT_LIB_CLONES_H
#define TMDB_RT_LIB_CLONES_H

#include "lib/Library.h"
#include "lib/Reasons.h"

namespace tmdb {

/// The clone of a function. If there is none, the transaction becomes
/// irrevocable for the reason Why, and the result is the original.
template <typename Function>
Function *cloneOf(Function *Original, const Site *Why) {
  return reinterpret_cast<Function *>(
      __tmdb_find_clone(reinterpret_cast<Word>(Original), false, Why));
}

} // namespace tmdb

#endif
