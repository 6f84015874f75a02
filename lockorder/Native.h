// What the memory of glibc's and libc++'s locks says about them.
#ifndef TMDB_LOCKORDER_NATIVE_H
#define TMDB_LOCKORDER_NATIVE_H

#include "lockorder/State.h"
#include "platform/Glibc.h"

#include <bit>
#include <pthread.h>

namespace tmdb::lockorder::native {

/// Whether the lock is one that libc++ builds from a mutex, condition variables
/// and a state. It begins with that mutex, so the two have the same address.
inline bool isComposite(LockKind Kind) {
  return Kind == LockKind::TimedMutex || Kind == LockKind::SharedMutex ||
         Kind == LockKind::RecursiveTimedMutex;
}

// Nothing announces the construction of a std::mutex, so the checker needs
// another way to tell a new lock from an old one at the same address. It writes
// a value, the *stamp*, to a field that glibc does not use. Constructing a lock
// zeroes that field.

inline uintptr_t stampAddress(uintptr_t Address, LockKind Kind) {
  return Address + (Kind == LockKind::ReaderWriter ? glibc::SpareInReaderWriter
                                                   : glibc::SpareInMutex);
}

/// Stamps the lock if it has a field to spare, and notes whether it prefers
/// writers. The program must be using the lock now, so that its memory is
/// valid.
void stampAndInspect(Lock &L);

/// Whether a new lock has been constructed in L's place. The program must be
/// using the lock now, since this reads its memory directly.
inline bool isReplaced(const Lock &L, uintptr_t Address, LockKind Kind) {
  return load(L.IsStamped) &&
         load(*std::bit_cast<const uintptr_t *>(stampAddress(Address, Kind))) !=
             L.Stamp;
}

/// The same for any lock, and also true if its memory has been unmapped. It is
/// false for memory that is mapped but cannot be read.
bool isGoneOrReplaced(const Lock &L);

/// What happens if a lock's owner locks it again. Never means that this is a
/// self-deadlock.
enum class Relock : uint8_t { Never, Succeeds, Fails };
Relock relockOf(const Lock &L);

struct State {
  bool IsKnown = false;
  bool IsHeld = false;
  uint32_t Readers = 0;
  /// The kernel's ID of the owner, or 0 if there is none or it is not recorded.
  int32_t Owner = 0;
};
/// Reads who holds a lock. The memory need not be valid: if it is protected the
/// state is unknown, and if it is unmapped the lock counts as free.
State stateOf(uintptr_t Address, LockKind Kind);

/// Whether it is a robust mutex, which does not block for ever if its owner
/// exits.
bool isRobust(const Lock &L);

} // namespace tmdb::lockorder::native

#endif
