// What Linux and glibc can tell of the process's own threads, memory and
// signals. As in Linux.h, nothing here changes errno or can be cancelled.
#ifndef TMDB_RT_PLATFORM_OWNPROCESS_H
#define TMDB_RT_PLATFORM_OWNPROCESS_H

#include <stdint.h>

namespace tmdb::kernel {

/// Where in the kernel a thread is sleeping.
struct Sleep {
  enum { Unknown, Awake, OnFutex, InOtherCall } Where = Unknown;
  /// These two are for a futex.
  uintptr_t Word = 0;
  bool HasTimeout = false;
  /// For another system call: the address of the code that made it.
  uintptr_t Caller = 0;
};
/// A thread that has been woken is awake, even if it has yet to run.
Sleep sleepOfThread(int Id);

bool hasThread(int Id);

/// A path that leads to the running program. It is OwnExecutable, unless that
/// leads to an emulator which runs the program.
const char *linkToProgram();

/// Whether the calling thread's next cancellation point may end it.
bool isCancellationPending();

/// Whether the 32 bits at that address hold Value, and false if they cannot be
/// read. This is much quicker than readSafely.
bool hasValue(uintptr_t Word, uint32_t Value);

/// A mapped address may still be unreadable.
bool isMapped(uintptr_t Address);
/// Whether no other process can change what is there. False if unknown.
bool isPrivateMemory(uintptr_t Address);

bool hasHandler(int Signal);

} // namespace tmdb::kernel

#endif
