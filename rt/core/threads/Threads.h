// The list of the threads that have used transactions, and their numbers.
#ifndef TMDB_RT_CORE_THREADS_THREADS_H
#define TMDB_RT_CORE_THREADS_THREADS_H

#include "core/state/Transaction.h"

namespace tmdb {

/// Linked by Next. ThreadsMutex guards it.
inline constinit Thread *LiveThreads = nullptr;

/// Under ThreadsMutex: lists a descriptor for the calling thread, or takes it
/// off the list for another thread to use.
Thread &addThread();
void removeThread(Thread &T);

/// In the child of a fork. Returns whether there were any.
bool forgetOtherThreads(Thread &T);

/// Over all threads, live or not.
Counters totalCounts();

/// From 1, in the order in which threads first ask, unless they are given one.
uint32_t threadNumber();
uint32_t latestThreadNumber();
/// For a thread that is yet to start, which then calls the second.
uint32_t takeThreadNumber();
void setThreadNumber(uint32_t Number);

} // namespace tmdb

#endif
