// Maps a function to its transactional clone.
#ifndef TMDB_RT_CORE_CLONETABLE_H
#define TMDB_RT_CORE_CLONETABLE_H

#include "tmdb/abi/Metadata.h"

namespace tmdb {

/// Needs no lock. Null if there is none.
void *lookUpClone(const void *Function);

// Callers of the rest exclude each other.

/// Several modules may clone one inline function. The first keeps the entry,
/// unless it is Leaving.
void addClones(const abi::Module &Module, const abi::Module *Leaving = nullptr);

/// Removes the entries that Module still provides.
void removeClones(const abi::Module &Module);

} // namespace tmdb

#endif
