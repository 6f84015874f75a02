// The descriptors of the threads that have used transactions.
#ifndef TMDB_RT_CORE_THREADS_H
#define TMDB_RT_CORE_THREADS_H

#include "tmdb/abi/Descriptor.h"

namespace tmdb {

using namespace abi;

inline bool hasDescriptor() { return __tmdb_thread != nullptr; }
inline Thread &currentThread() {
  return *reinterpret_cast<Thread *>(__tmdb_thread);
}

/// Gives the calling thread a descriptor until it exits.
void attachThread();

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
