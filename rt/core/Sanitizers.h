// What the sanitizers are told, if the program has one.
#ifndef TMDB_RT_CORE_SANITIZERS_H
#define TMDB_RT_CORE_SANITIZERS_H

#include <stdint.h>

namespace tmdb {

/// ASan must forget the frames that a jump to a checkpoint drops.
void announceJump();

/// Whether ASan has moved Address off the stack, from a frame below Top.
bool isInFakeFrameBelow(uint64_t Address, uint64_t Top);

// TSan ignores a transaction's accesses, and sees it as a release of one global
// object followed by an acquire. Without TSan these do nothing.

bool hasThreadSanitizer();
/// For a count that instrumented code changes with atomics too.
void announceRelease(void *Count);
void announceAcquire(void *Count);
/// Once for all attempts, before the first.
void announceBegin();
/// As announceJump, for a jump back to the start of the outermost block.
void announceRestart();
/// The transaction has begun to run alone, and may pass on what it reads.
void announceSerial();
/// After the commit or cancel, and before any action that follows it.
void announceEnd();

} // namespace tmdb

#endif
