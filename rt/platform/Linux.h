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

/// May return early. Returns false if the time ran out.
bool waitWhileEqual(const Futex &Word, uint32_t Value, uint64_t Microseconds);
void waitWhileEqual(const Futex &Word, uint32_t Value);
/// Returns whether it woke anyone.
bool wake(const Futex &Word, int Most = INT_MAX);

struct TimeLimit {
  const timespec *Time;
  clockid_t Clock;
  bool IsFromNow = false;
};

// What the program asks for with the first and third arguments of `syscall`.
bool isFutexWait(long Number, int Operation);
bool isFutexWake(long Number, int Operation);
TimeLimit limitOfFutexWait(int Operation, const timespec *Time);

void yield();
/// A signal may cut it short.
void nap(uint64_t Microseconds);

int threadId();
bool hasProcessGone(int Id);
/// Of the process; 0 if unknown.
size_t countThreads();

struct ThreadView {
  /// As in ps; 0 if unknown.
  char State = 0;
  /// In hundredths of a second.
  uint64_t ProcessorTime = 0;
};
ThreadView viewOfThread(int Id);

/// A link that still works once the first thread has exited.
inline constexpr char OwnExecutable[] = "/proc/thread-self/exe";

timespec readClock(clockid_t Clock);
/// That of a thread's time on a processor.
inline clockid_t clockOfThread(int Id) { return ~Id * 8 + 6; }
inline int threadOfClock(clockid_t Clock) { return ~(Clock >> 3); }

/// The second acts as a fence in each of the process's threads, once the first
/// has succeeded. Either may be forbidden.
bool prepareToFenceOthers();
bool fenceOthers();

/// Waits if it must. Returns 0, or the error that stopped it.
int writeAll(int Descriptor, const void *Bytes, size_t Size);

bool protect(uintptr_t Page, size_t Size, int Protection);
/// Place may be null, for anywhere. Returns null on failure.
void *movePages(void *Pages, size_t OldSize, size_t NewSize, void *Place);

/// Also false where the kernel is too old to tell.
bool isReadable(uintptr_t Low, uintptr_t High);
/// Returns false if any of the memory is unreadable.
bool readSafely(void *To, uintptr_t From, size_t Size);

} // namespace kernel
} // namespace tmdb

#endif
