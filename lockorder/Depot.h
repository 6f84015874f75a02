// Keeps one permanent copy of each source place and call stack that the checker
// refers to. All these functions need a GraphGuard.
#ifndef TMDB_LOCKORDER_DEPOT_H
#define TMDB_LOCKORDER_DEPOT_H

#include "lockorder/State.h"

namespace tmdb::lockorder {

/// Whether a site's text is still mapped. A thread's records can outlast the
/// library whose sites they point to.
bool isReadable(const RelativeString &Text);

/// Null if both are null, or their module has been unloaded.
const SourcePlace *keepPlace(const Site *Source, const Block *SourceBlock);

/// The calling thread's stack, from the frame with that return address
/// outwards.
const CallStack *keepOwnStack(uintptr_t ReturnAddress);

/// The stack of a waiting thread, which must be unable to go on meanwhile.
const CallStack *keepStackOf(const LockThread &Waiter);

} // namespace tmdb::lockorder

#endif
