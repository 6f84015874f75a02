// The catalog is the part of the area that describes the program: its places,
// blocks, allocation sites and loaded files. Each gets one record, which is
// made the first time that it is asked for.
#ifndef TMDB_RT_TOOLS_PROFILE_CATALOG_H
#define TMDB_RT_TOOLS_PROFILE_CATALOG_H

#include "core/Seam.h"
#include "tools/profile/Area.h"

#include <span>

namespace tmdb::profile {

/// These four return the offset of the record, or 0 if there is no room. The
/// caller must hold AreaMutex.
Ref placeOf(const abi::Site *Source);
Ref placeInLibrary();
Ref blockOf(const Scope &Outermost);
Ref allocationOf(std::span<const uint64_t, area::AllocationDepth> Stack);

/// Adds a record for each file that was loaded since the last call. The caller
/// must not hold AreaMutex, which this takes inside the loader's lock.
void listNewModules();

/// Empties the catalog, for a forked child that abandons its parent's area.
void forgetCatalog();

} // namespace tmdb::profile

#endif
