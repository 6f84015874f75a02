// Numbers threads in the order of their creation, and tells tools about them.
#ifndef TMDB_RT_TOOLS_COMMON_THREADCREATION_H
#define TMDB_RT_TOOLS_COMMON_THREADCREATION_H

#include "core/Seam.h"

#include <pthread.h>

namespace tmdb {

/// Gives the calling thread its number now, and each later thread its number
/// when it is created. The numbers then do not depend on which thread happens
/// to run first. The events below are sent only once this has been called.
void numberThreadsByCreation();

/// Sent on the creating thread, with the new thread's number. The second event
/// also has the new thread's handle, or null if the creation failed.
inline constinit Event<uint32_t> BeforeThreadCreation;
inline constinit Event<uint32_t, const pthread_t *> AfterThreadCreation;

/// Sent on the new thread, before its function runs.
inline constinit Event<> ThreadStarted;

} // namespace tmdb

#endif
