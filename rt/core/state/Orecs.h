// The table of ownership records, and the shared clock. Each word of memory
// maps to one record; tmdb/abi/FastPath.h says how, and what a record holds.
// With sticky reads the shared clock is unused. The other algorithms advance it
// at each commit that writes, and leave that time in the records that they
// unlock.
#ifndef TMDB_RT_CORE_STATE_ORECS_H
#define TMDB_RT_CORE_STATE_ORECS_H

#include "core/state/Descriptor.h"
#include "core/state/Memory.h"
#include "support/System.h"

namespace tmdb {

struct alignas(PageSize) OrecStorage {
  Atomic<Word> Clock;
  /// The alignment puts a word and its record at different offsets in their
  /// pages. With equal offsets, the processor would wrongly take a load of one
  /// to depend on a store to the other.
  alignas(PageSize / 2) Atomic<Word> Table[OrecCount];
};
/// This is defined in Orecs.cpp, since its initializer would add half a second
/// to the compilation of each file. It is hidden, so that code reaches it
/// directly.
[[gnu::visibility("hidden")]] extern OrecStorage SharedRecords;

/// Takes an address or an Access.
inline Atomic<Word> &orecFor(Word Where) {
  return SharedRecords.Table[orecOffset(Where) / sizeof(Word)];
}

inline Word loadOrec(const Atomic<Word> &Orec) {
  // Sequentially consistent: this acquires the last owner's writes. It must
  // also not pass the publication of the attempt; see publishFirstSnapshot.
  return Orec.load(SeqCst);
}

inline Word lockWordOf(const Thread &T) { return addressOf(&T) | OrecLocked; }

/// The thread that has locked the record, or null if it is not locked.
inline Thread *ownerOf(Word Record) {
  return Record & OrecLocked ? std::bit_cast<Thread *>(Record & ~OrecLocked)
                             : nullptr;
}

inline Word readClock() {
  // Acquire: the locks and writes of all who took a time so far are visible.
  return SharedRecords.Clock.load(Acquire);
}

/// Advances the shared clock, and returns the new time.
inline Word takeTime() {
  // Sequentially consistent: orders the caller's locks and writes before its
  // validation and its look at the published snapshots.
  return SharedRecords.Clock.add(1, SeqCst);
}

} // namespace tmdb

#endif
