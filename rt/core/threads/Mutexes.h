// The runtime's mutexes, in one place since a fork must hold them all. No
// holder of one waits for a transaction, or takes another.
#ifndef TMDB_RT_CORE_THREADS_MUTEXES_H
#define TMDB_RT_CORE_THREADS_MUTEXES_H

#include "support/Mutex.h"

namespace tmdb {

/// Guards the lists of live and free descriptors.
inline constinit Mutex ThreadsMutex;
/// Guards changes to ActiveThreads.
inline constinit Mutex ActiveMutex;
/// Guards the list of modules, and changes to the clone table. Its holder may
/// also hold the loader's lock.
inline constinit Mutex ModulesMutex;
/// Guards the queues of output that commits have left to write.
inline constinit Mutex OutputMutex;

inline constexpr Mutex *AllMutexes[] = {&ThreadsMutex, &ActiveMutex,
                                        &ModulesMutex, &OutputMutex};

} // namespace tmdb

#endif
