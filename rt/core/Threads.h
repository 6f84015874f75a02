// The descriptors of the threads that have used transactions.
#ifndef TMDB_RT_CORE_THREADS_H
#define TMDB_RT_CORE_THREADS_H

#include "tmdb/abi/Descriptor.h"

namespace tmdb {

using namespace abi;

/// Read at each begin or commit, and written only as threads come and go.
struct alignas(CacheLineSize) ThreadList {
  Thread *First;
  /// The list has one thread, and the options let it run alone.
  bool Solo;
};
inline constinit ThreadList LiveThreads = {};

inline bool hasDescriptor() { return __tmdb_thread != nullptr; }
inline Thread &currentThread() {
  return *reinterpret_cast<Thread *>(__tmdb_thread);
}

/// Gives the calling thread a descriptor until it exits.
void attachThread();

/// Walking the list needs no lock. A walk meets every thread that was live
/// throughout, some perhaps twice. Sequentially consistent, so that a thread
/// that a walk misses joined after the walker's last atomic update.
inline Thread *firstThread() {
  return __atomic_load_n(&LiveThreads.First, __ATOMIC_SEQ_CST);
}
inline Thread *nextThread(const Thread &T) {
  return __atomic_load_n(&T.Next, __ATOMIC_SEQ_CST);
}

/// Over all threads, live or not.
Counters totalCounts();

/// Tells a debugger what the thread is waiting for.
class WaitNotice {
public:
  WaitNotice(Thread &T, const WaitRecord &Record) : T(T) { T.Waiting = Record; }
  WaitNotice(const WaitNotice &) = delete;
  WaitNotice &operator=(const WaitNotice &) = delete;
  ~WaitNotice() { T.Waiting.Kind = WaitKind::None; }

private:
  Thread &T;
};

} // namespace tmdb

#endif
