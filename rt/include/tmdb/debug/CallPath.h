// The calls that led to an access in a library's code.
#ifndef TMDB_DEBUG_CALLPATH_H
#define TMDB_DEBUG_CALLPATH_H

#include "tmdb/abi/FastPath.h"

namespace tmdb::abi {

/// Wherever a debugger finds the address of a Site, it may instead find that of
/// one of these, plus Tag.
struct CallPath {
  static constexpr Word Tag = 1;
  static constexpr size_t MostCalls = 40;

  /// May be null.
  const Site *Source;
  /// The innermost first, and then zeros.
  Word Returns[MostCalls];
};

} // namespace tmdb::abi

#endif
