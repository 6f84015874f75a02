// The threads that use transactions, and how they wait for each other.
//
// - This header keeps LiveThreads, the list of all descriptors in use, and
//   numbers the threads. core/Attach.cpp adds a thread at its first block, and
//   removes it when it exits.
// - Quiescence.h keeps a shorter list, of the threads that have speculated
//   lately. A commit or a serial transaction walks that to wait for other
//   attempts.
// - Wait.h has the loops in which a thread spins, yields and sleeps.
// - Mutexes.h has the mutexes that guard these lists.
// - Statistics.h counts the commits and aborts of each thread.
#ifndef TMDB_RT_CORE_THREADS_THREADS_H
#define TMDB_RT_CORE_THREADS_THREADS_H

#include "core/state/Transaction.h"

namespace tmdb {

/// Linked by Next. ThreadsMutex guards it.
inline constinit Thread *LiveThreads = nullptr;

/// addThread puts a descriptor for the calling thread on the list. removeThread
/// takes it off, for another thread to reuse. Both need ThreadsMutex.
Thread &addThread();
void removeThread(Thread &T);

/// For the child of a fork: drops all threads but T from the lists. Returns
/// whether there were any.
bool forgetOtherThreads(Thread &T);

/// The sum of the counts of all threads, including those that have exited.
Counters totalCounts();

/// The calling thread's number. Threads are numbered from 1 in the order in
/// which they first ask, unless setThreadNumber gives them a number.
uint32_t threadNumber();
uint32_t latestThreadNumber();
/// Reserves a number for a thread that is yet to start. That thread then passes
/// the number to setThreadNumber.
uint32_t takeThreadNumber();
void setThreadNumber(uint32_t Number);

} // namespace tmdb

#endif
