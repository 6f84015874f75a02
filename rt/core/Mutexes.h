// The runtime's mutexes, in one place since a fork must hold them all. No
// holder of one waits for a transaction, or takes another.
#ifndef TMDB_RT_CORE_MUTEXES_H
#define TMDB_RT_CORE_MUTEXES_H

#include <pthread.h>

namespace tmdb {

/// Guards the lists of live and free descriptors.
inline constinit pthread_mutex_t ThreadsMutex = PTHREAD_MUTEX_INITIALIZER;
/// Guards changes to ActiveThreads.
inline constinit pthread_mutex_t ActiveMutex = PTHREAD_MUTEX_INITIALIZER;
/// Guards the list of modules, and changes to the clone table. Its holder may
/// also hold the loader's lock.
inline constinit pthread_mutex_t ModulesMutex = PTHREAD_MUTEX_INITIALIZER;

inline constexpr pthread_mutex_t *AllMutexes[] = {&ThreadsMutex, &ActiveMutex,
                                                  &ModulesMutex};

} // namespace tmdb

#endif
