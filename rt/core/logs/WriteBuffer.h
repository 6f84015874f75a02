// The write buffer, or redo log, of the algorithms that write back. It also
// knows which addresses must be written in place instead.
#ifndef TMDB_RT_CORE_LOGS_WRITEBUFFER_H
#define TMDB_RT_CORE_LOGS_WRITEBUFFER_H

#include "core/logs/Logs.h"

namespace tmdb {

// In these two the bytes lie within one aligned word.
Overlay findBuffered(const Thread &T, Word Address, size_t Size);
void buffer(Thread &T, Word Address, Word Value, size_t Size,
            const Site *Source);

/// The first run of bytes that an entry writes.
Access firstAccessOf(const BufferedWrite &Write);

void writeBack(Thread &T);

/// Forgets the writes and the new memory since Target began.
void discardBuffered(Thread &T, const Scope &Target);

/// Forgets the buffered writes and the new memory at the addresses for which
/// IsDead returns true, because those are about to be freed.
void discardBuffered(Thread &T, bool (*IsDead)(Word Address));

/// Whether Address is in the transaction's own frames, in its new memory, or
/// errno. Compiled code uses the first two without barriers, as libm does
/// errno. Such code would miss a buffered write, so a barrier must write these
/// in place.
bool isPrivate(Thread &T, Word Address);

/// Whether Address may be anywhere in the thread's stack. Pure functions are
/// often given the enclosing function's variables, so those are written in
/// place too, but under a lock. A wrong yes does no harm.
bool isOnOwnStack(Word Address);

/// Notes memory that the attempt has allocated, for isPrivate.
void addNewMemory(Thread &T, Word Address, size_t Size);

} // namespace tmdb

#endif
