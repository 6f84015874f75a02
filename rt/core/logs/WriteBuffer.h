// The redo log of the algorithms that write back.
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

/// Forgets the writes to memory that is about to be freed, and that it is new.
void discardBuffered(Thread &T, bool (*IsDead)(Word Address));

/// Compiled code uses the transaction's own frames and new memory with no
/// barriers, and libm errno, so a barrier must not buffer writes to those.
bool isPrivate(Thread &T, Word Address);

/// Pure functions are often given the enclosing function's variables, so those
/// are written in place too, but under a lock. A wrong yes does no harm.
bool isOnOwnStack(Word Address);

void addNewMemory(Thread &T, Word Address, size_t Size);

} // namespace tmdb

#endif
