// The records that describe the program, each made once. All need AreaMutex,
// except where it says otherwise, and give 0 if there is no room.
#ifndef TMDB_RT_TOOLS_PROFILE_CATALOG_H
#define TMDB_RT_TOOLS_PROFILE_CATALOG_H

#include "core/Seam.h"
#include "tools/profile/Area.h"

#include <span>

namespace tmdb::profile {

Ref placeOf(const abi::Site *Source);
Ref placeInLibrary();
Ref blockOf(const Scope &Outermost);
Ref allocationOf(std::span<const uint64_t, area::AllocationDepth> Stack);

/// Takes AreaMutex itself, inside the loader's lock.
void listNewModules();

/// With the area.
void forgetCatalog();

} // namespace tmdb::profile

#endif
