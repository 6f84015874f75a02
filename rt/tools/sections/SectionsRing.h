// The program's end of the ring that `tmunit trace` empties.
#ifndef TMDB_RT_TOOLS_SECTIONS_SECTIONSRING_H
#define TMDB_RT_TOOLS_SECTIONS_SECTIONSRING_H

#include "tmdb/areas/SectionArea.h"

#include <span>

namespace tmdb::sections {

/// Maps the shared area. Returns false if another process uses it or has used
/// it, since only the first process is recorded.
bool openRing(const char *Path);

// A place is the line of source where a section begins. These two return its
// number, and send its text to tmunit the first time.

/// Where may be null.
uint32_t placeOfLock(const abi::Site *Where);
/// Blocks that begin through libitm's ABI have no record of their own, so the
/// address Caller identifies them.
uint32_t placeOfBlock(const abi::Block &Source, uintptr_t Caller);

/// Waits while the ring is full.
void sendAccesses(uint32_t Place, std::span<const uint64_t> Accesses,
                  bool EndsSection);

/// These set Area::HasProbes and count Area::UnseenBlocks, for warnings.
void reportProbes();
void reportUnseenBlock();

} // namespace tmdb::sections

#endif
