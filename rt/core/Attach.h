// How threads come and go: at their first block, their exit, and a fork.
#ifndef TMDB_RT_CORE_ATTACH_H
#define TMDB_RT_CORE_ATTACH_H

namespace tmdb {

/// Set with the descriptor. Asking the C library for it would take a call.
inline constinit thread_local const int *OwnErrno = nullptr;

/// Only the first call has an effect. Fork handlers that the program registers
/// later run outside the runtime's, so they may run blocks.
void prepareForThreads();

/// Gives the calling thread a descriptor until it exits.
void attachThread();

} // namespace tmdb

#endif
