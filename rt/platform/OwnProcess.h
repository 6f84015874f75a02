// What Linux and glibc can tell of the process's own threads, memory and
// signals. As in Linux.h, nothing here changes errno or can be cancelled.
#ifndef TMDB_RT_PLATFORM_OWNPROCESS_H
#define TMDB_RT_PLATFORM_OWNPROCESS_H

#include <stdint.h>

namespace tmdb::kernel {

struct Sleep {
  enum { Unknown, Awake, OnFutex, InOtherCall } Where = Unknown;
  /// These two are for a futex.
  uintptr_t Word = 0;
  bool HasTimeout = false;
  /// For another call: the code that makes it.
  uintptr_t Caller = 0;
};
/// A thread that has been woken is awake, even if it has yet to run.
Sleep sleepOfThread(int Id);

bool hasThread(int Id);

/// OwnExecutable, unless that leads to an emulator which runs the program.
const char *linkToProgram();

/// Whether the caller's next cancellation point may end it.
bool isCancellationPending();

/// False too if it cannot be read. Much quicker than readSafely.
bool hasValue(uintptr_t Word, uint32_t Value);

/// It may be protected all the same.
bool isMapped(uintptr_t Address);
/// Whether no other process can change what is there. False if unknown.
bool isPrivateMemory(uintptr_t Address);

bool hasHandler(int Signal);

} // namespace tmdb::kernel

#endif
