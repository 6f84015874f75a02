// What the sanitizers are told, if the program has one.
#ifndef TMDB_RT_SUPPORT_SANITIZERS_H
#define TMDB_RT_SUPPORT_SANITIZERS_H

#include <stdint.h>

namespace tmdb {

/// ASan must forget the frames that a jump to a checkpoint drops.
void announceJump();

/// Whether ASan has moved Address off the stack, from a frame below Top.
bool isInFakeFrameBelow(uint64_t Address, uint64_t Top);

bool hasThreadSanitizer();
/// Tell TSan, if it is there, of an order between threads.
void announceRelease(void *Object);
void announceAcquire(void *Object);

/// Between these, which may nest, TSan ignores the calling thread's accesses.
void hideAccesses();
void revealAccesses();

/// For dropping a reference that the C++ library counts. TSan cannot see that
/// count, and so would report that the last owner races with the others.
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

/// Set before a call of the read barrier. Only TSan's tool looks, and resets
/// it.
inline constinit thread_local ReadPurpose NextRead = ReadPurpose::Data;

} // namespace tmdb

#endif
