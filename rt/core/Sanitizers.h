// What the sanitizers are told, if the program has one.
#ifndef TMDB_RT_CORE_SANITIZERS_H
#define TMDB_RT_CORE_SANITIZERS_H

namespace tmdb {

/// ASan must forget the frames that a jump to a checkpoint drops.
void announceJump();

// TSan ignores a transaction's accesses, and sees it as a release of one global
// object followed by an acquire. Without TSan these do nothing.

bool hasThreadSanitizer();
/// Once for all attempts, before the first.
void announceBegin();
/// The transaction has begun to run alone, and may pass on what it reads.
void announceSerial();
/// After the commit or cancel, and before any action that follows it.
void announceEnd();

} // namespace tmdb

#endif
