// What the memory of glibc's and libc++'s locks says about them.
#ifndef TMDB_LOCKORDER_NATIVE_H
#define TMDB_LOCKORDER_NATIVE_H

#include "lockorder/State.h"
#include "platform/Glibc.h"

#include <bit>
#include <pthread.h>

namespace tmdb::lockorder::native {

/// Such a lock begins with a mutex, which its functions use.
inline bool isComposite(LockKind Kind) {
  return Kind == LockKind::TimedMutex || Kind == LockKind::SharedMutex ||
         Kind == LockKind::RecursiveTimedMutex;
}

// Constructing a lock zeroes a field that glibc does not use. A stamp there
// tells an old lock from a new one at the same address.

inline uintptr_t stampAddress(uintptr_t Address, LockKind Kind) {
  return Address + (Kind == LockKind::ReaderWriter ? glibc::SpareInReaderWriter
                                                   : glibc::SpareInMutex);
}

/// For a lock that the program is using: stamps it if it has a field to spare,
/// and notes whom it prefers.
void adopt(Lock &L);

/// For a lock that the program is using, so its memory can be read.
inline bool isReplaced(const Lock &L, uintptr_t Address, LockKind Kind) {
  return load(L.IsStamped) &&
         load(*std::bit_cast<const uintptr_t *>(stampAddress(Address, Kind))) !=
             L.Stamp;
}

/// For any lock. One whose memory is only protected is neither.
bool isGoneOrReplaced(const Lock &L);

/// What happens if the owner asks for it again.
enum class Relock : uint8_t { Never, Succeeds, Fails };
Relock relockOf(const Lock &L);

struct State {
  bool IsKnown = false;
  bool IsHeld = false;
  uint32_t Readers = 0;
  /// The kernel's ID of the owner, or 0 if there is none or it is not recorded.
  int32_t Owner = 0;
};
/// The memory may be in any state. Nothing is known of a protected lock, and
/// one that is gone is free.
State stateOf(uintptr_t Address, LockKind Kind);

/// Its next owner is told if the last one has exited.
bool isRobust(const Lock &L);

} // namespace tmdb::lockorder::native

#endif
