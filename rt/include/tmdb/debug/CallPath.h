// The calls that led to an access in a library's code.
#ifndef TMDB_DEBUG_CALLPATH_H
#define TMDB_DEBUG_CALLPATH_H

#include "tmdb/abi/FastPath.h"

namespace tmdb::abi {

/// A site together with the calls that led to it. Wherever a debugger expects
/// the address of a Site, it may instead find the address of a CallPath plus
/// Tag. A Site is aligned, so the lowest bit tells the two apart.
struct CallPath {
  static constexpr Word Tag = 1;
  static constexpr size_t MostCalls = 40;

  /// The site of the access itself, or null if that is unknown.
  const Site *Source;
  /// The return addresses, the innermost first. Unused entries are 0.
  Word Returns[MostCalls];
};

} // namespace tmdb::abi

#endif
