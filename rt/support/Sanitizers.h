// What the sanitizers are told, if the program has one.
#ifndef TMDB_RT_SUPPORT_SANITIZERS_H
#define TMDB_RT_SUPPORT_SANITIZERS_H

#include <stdint.h>

namespace tmdb {

/// Call this before a jump to a checkpoint, so that ASan forgets the frames
/// that the jump drops.
void announceJump();

/// Whether Address is in a local variable that ASan has moved off the stack,
/// and that belongs to a frame below Top.
bool isInFakeFrameBelow(uint64_t Address, uint64_t Top);

bool hasThreadSanitizer();
/// Tell TSan, if it is there, of an order between threads.
void announceRelease(void *Object);
void announceAcquire(void *Object);

/// Between these, which may nest, TSan ignores the calling thread's accesses.
void hideAccesses();
void revealAccesses();

/// Calls Drop where TSan does not see its accesses. This is for dropping a
/// reference that the C++ library counts. TSan cannot see that count, and so
/// would report that the last owner races with the others.
template <typename Callable> void callHidden(Callable Drop) {
  hideAccesses();
  Drop();
  revealAccesses();
}

/// Why a library function reads, which decides what the read can race with.
enum class ReadPurpose : uint8_t {
  Data,
  /// The bytes after a null character are read only because that is faster.
  Text,
  WideText,
  /// Code outside blocks may change it at any time, as it may an atomic.
  Synchronization,
};

/// A library function sets this before it calls the read barrier. Only the tool
/// for TSan reads it, and that tool also resets it.
inline constinit thread_local ReadPurpose NextRead = ReadPurpose::Data;

} // namespace tmdb

#endif
