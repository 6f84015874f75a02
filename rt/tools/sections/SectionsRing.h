// The program's end of the ring that `tmunit trace` empties.
#ifndef TMDB_RT_TOOLS_SECTIONS_SECTIONSRING_H
#define TMDB_RT_TOOLS_SECTIONS_SECTIONSRING_H

#include "tmdb/areas/SectionArea.h"

#include <span>

namespace tmdb::sections {

/// Returns false if another process is, or was, the one traced.
bool openRing(const char *Path);

// These return a place's number, and send its text the first time.

/// Where may be null.
uint32_t placeOfLock(const abi::Site *Where);
/// Caller tells apart the blocks that began through libitm's ABI.
uint32_t placeOfBlock(const abi::Block &Source, uintptr_t Caller);

/// Waits while the ring is full.
void sendAccesses(uint32_t Place, std::span<const uint64_t> Accesses,
                  bool EndsSection);

void reportProbes();
void reportUnseenBlock();

} // namespace tmdb::sections

#endif
