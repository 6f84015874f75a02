// Learns which sites touch memory that threads race or contend for.
#ifndef TMDB_RT_TOOLS_SCHEDULE_SHARING_H
#define TMDB_RT_TOOLS_SCHEDULE_SHARING_H

#include "support/HashTable.h"
#include "tools/schedule/Runners.h"

#include <bit>

namespace tmdb::schedule {

/// Its place in its page is the same wherever its file is loaded, but not in
/// another build. So only compare IDs for equality: never order or draw by
/// them.
template <typename BlockOrSite> uint64_t siteIdOf(const BlockOrSite *Record) {
  return Record ? scramble(uint64_t{Record->Line} << 32 |
                           uint64_t{Record->Column} << 16 |
                           std::bit_cast<uintptr_t>(Record) % PageSize)
                : 0;
}

/// Starts from the plan's.
void loadSharedSites();

/// Freeing memory is a write to all of it.
void noteReleased(const Runner &Own, uintptr_t Begin, size_t Size);

/// Counts the step. Returns its site if that is known to be shared.
const area::SharedSite *noteSharing(const Runner &Own, const Step &Next);

} // namespace tmdb::schedule

#endif
