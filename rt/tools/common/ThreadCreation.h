// Follows the creation of threads, and numbers them in that order.
#ifndef TMDB_RT_TOOLS_COMMON_THREADCREATION_H
#define TMDB_RT_TOOLS_COMMON_THREADCREATION_H

#include "core/Seam.h"

namespace tmdb {

/// Numbers the caller now, and each later thread as it is created, so that the
/// numbers do not depend on which runs first. The events come only after this.
void numberThreadsByCreation();

/// The creator hears of these two. The handle is null if it failed.
inline constinit Event<uint32_t> BeforeThreadCreation;
inline constinit Event<uint32_t, const pthread_t *> AfterThreadCreation;
inline constinit Event<> ThreadStarted;

} // namespace tmdb

#endif
