// The ownership records and the clock.
#ifndef TMDB_RT_CORE_STATE_ORECS_H
#define TMDB_RT_CORE_STATE_ORECS_H

#include "core/state/Descriptor.h"
#include "core/state/Memory.h"
#include "support/System.h"

namespace tmdb {

struct alignas(PageSize) OrecStorage {
  Atomic<Word> Clock;
  /// Keeps a word and its record at different offsets in their pages. The
  /// processor would take a load of one to depend on a store to the other.
  alignas(PageSize / 2) Atomic<Word> Table[OrecCount];
};
/// Defined apart, since its initializer takes each file half a second to
/// compile. Hidden, so that code reaches it directly.
[[gnu::visibility("hidden")]] extern OrecStorage SharedRecords;

/// Takes an address or an Access.
inline Atomic<Word> &orecFor(Word Where) {
  return SharedRecords.Table[orecOffset(Where) / sizeof(Word)];
}

inline Word loadOrec(const Atomic<Word> &Orec) {
  // Sequentially consistent: acquires the last owner's writes, and see
  // publishFirstSnapshot.
  return Orec.load(SeqCst);
}

inline Word lockWordOf(const Thread &T) { return addressOf(&T) | OrecLocked; }

/// Null if the record is not locked.
inline Thread *ownerOf(Word Record) {
  return Record & OrecLocked ? std::bit_cast<Thread *>(Record & ~OrecLocked)
                             : nullptr;
}

inline Word readClock() {
  // Acquire: the locks and writes of all who took a time so far are visible.
  return SharedRecords.Clock.load(Acquire);
}

inline Word takeTime() {
  // Sequentially consistent: orders the caller's locks and writes before its
  // validation and its look at the published snapshots.
  return SharedRecords.Clock.add(1, SeqCst);
}

} // namespace tmdb

#endif
