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

} // namespace tmdb

#endif
