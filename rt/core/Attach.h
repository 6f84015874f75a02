// How threads come and go: at their first block, their exit, and a fork.
#ifndef TMDB_RT_CORE_ATTACH_H
#define TMDB_RT_CORE_ATTACH_H

namespace tmdb {

/// The address of the thread's errno, which attachThread sets. Each block saves
/// errno, and asking the C library for the address would take a call.
inline constinit thread_local const int *OwnErrno = nullptr;

/// Registers the runtime's handlers for thread exit and fork. Only the first
/// call has an effect. Fork handlers that the program registers later run
/// outside the runtime's, so they may run blocks.
void prepareForThreads();

/// Gives the calling thread a descriptor until it exits.
void attachThread();

} // namespace tmdb

#endif
