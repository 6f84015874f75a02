// What the runtime asks of Linux. No interposer or sanitizer sees these calls,
// they leave errno alone, and none is a cancellation point.
#ifndef TMDB_RT_PLATFORM_LINUX_H
#define TMDB_RT_PLATFORM_LINUX_H

#include "platform/Atomic.h"
#include "platform/Processor.h"

#include <limits.h>
#include <time.h>

namespace tmdb {

using Futex = Atomic<uint32_t>;

namespace kernel {

/// Sleeps on a futex, and may return early. Returns false if the time ran out.
bool waitWhileEqual(const Futex &Word, uint32_t Value, uint64_t Microseconds);
void waitWhileEqual(const Futex &Word, uint32_t Value);
/// Returns whether it woke anyone.
bool wake(const Futex &Word, int Most = INT_MAX);

struct TimeLimit {
  const timespec *Time;
  clockid_t Clock;
  bool IsFromNow = false;
};

// These decode a call that the program makes through `syscall`. Number and
// Operation are its first and third arguments.
bool isFutexWait(long Number, int Operation);
bool isFutexWake(long Number, int Operation);
TimeLimit limitOfFutexWait(int Operation, const timespec *Time);

void yield();
/// Sleeps for that long, unless a signal comes first.
void nap(uint64_t Microseconds);

int threadId();
bool hasProcessGone(int Id);
/// The number of threads in the process, or 0 if that is unknown.
size_t countThreads();

struct ThreadView {
  /// The letter that ps shows, or 0 if it is unknown.
  char State = 0;
  /// In hundredths of a second.
  uint64_t ProcessorTime = 0;
};
ThreadView viewOfThread(int Id);

/// A link that still works once the first thread has exited.
inline constexpr char OwnExecutable[] = "/proc/thread-self/exe";

timespec readClock(clockid_t Clock);
/// The clock that measures a thread's time on a processor, and the reverse.
inline clockid_t clockOfThread(int Id) { return ~Id * 8 + 6; }
inline int threadOfClock(clockid_t Clock) { return ~(Clock >> 3); }

/// fenceOthers acts as a memory fence in each of the process's threads,
/// provided that prepareToFenceOthers has succeeded. Both use `membarrier`, and
/// return false if the kernel or a sandbox refuses it.
bool prepareToFenceOthers();
bool fenceOthers();

/// Writes all the bytes, waiting even if the descriptor does not block. Returns
/// 0, or the error that stopped it.
int writeAll(int Descriptor, const void *Bytes, size_t Size);

bool protect(uintptr_t Page, size_t Size, int Protection);
/// Moves and resizes a mapping. With a null Place, the kernel chooses where.
/// Returns null on failure.
void *movePages(void *Pages, size_t OldSize, size_t NewSize, void *Place);

/// Whether all of the range is mapped and readable. It is also false if the
/// kernel is too old to tell.
bool isReadable(uintptr_t Low, uintptr_t High);
/// Copies memory without the risk of a fault. Returns false if any of it is
/// unreadable.
bool readSafely(void *To, uintptr_t From, size_t Size);

} // namespace kernel
} // namespace tmdb

#endif
