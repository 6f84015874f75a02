// The system calls.
#include "platform/Linux.h"

#include "platform/SystemCalls.h"

#include <algorithm>
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <poll.h>
#include <span>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

namespace tmdb::kernel {

static timespec toTimespec(uint64_t Microseconds) {
  constexpr uint64_t Million = 1'000'000;
  return {static_cast<time_t>(Microseconds / Million),
          static_cast<long>(Microseconds % Million * 1000)};
}

bool waitWhileEqual(const Futex &Word, uint32_t Value, uint64_t Microseconds) {
  const timespec Timeout = toTimespec(Microseconds);
  return systemCall(SYS_futex, &Word, FUTEX_WAIT_PRIVATE, Value, &Timeout) !=
         -ETIMEDOUT;
}

void waitWhileEqual(const Futex &Word, uint32_t Value) {
  systemCall(SYS_futex, &Word, FUTEX_WAIT_PRIVATE, Value, nullptr);
}

bool wake(const Futex &Word, int Most) {
  return systemCall(SYS_futex, &Word, FUTEX_WAKE_PRIVATE, Most) > 0;
}

bool isFutexWait(long Number, int Operation) {
  const int Command = Operation & FUTEX_CMD_MASK;
  return Number == SYS_futex &&
         (Command == FUTEX_WAIT || Command == FUTEX_WAIT_BITSET);
}

bool isFutexWake(long Number, int Operation) {
  const int Command = Operation & FUTEX_CMD_MASK;
  return Number == SYS_futex &&
         (Command == FUTEX_WAKE || Command == FUTEX_WAKE_BITSET);
}

TimeLimit limitOfFutexWait(int Operation, const timespec *Time) {
  return {Time,
          Operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC,
          (Operation & FUTEX_CMD_MASK) == FUTEX_WAIT};
}

void yield() { systemCall(SYS_sched_yield); }

void nap(uint64_t Microseconds) {
  const timespec Length = toTimespec(Microseconds);
  systemCall(SYS_nanosleep, &Length, nullptr);
}

int threadId() { return systemCall(SYS_gettid); }

bool hasProcessGone(int Id) { return systemCall(SYS_kill, Id, 0) == -ESRCH; }

/// Reads the thread's `stat` file into Text, and returns the start of one
/// field, or an empty string. Number is the field's number in proc(5), and is
/// at least 3.
static const char *statistic(int Thread, std::span<char> Text,
                             unsigned Number) {
  snprintf(Text.data(), Text.size(), "/proc/self/task/%d/stat", Thread);
  const long File = sys::open(Text.data(), O_RDONLY | O_CLOEXEC);
  if (File < 0)
    return "";
  const long Size = systemCall(SYS_read, File, Text.data(), Text.size() - 1);
  systemCall(SYS_close, File);
  Text[std::max(Size, 0L)] = '\0';
  // The second field is a name in parentheses, which may hold anything.
  const char *Field = strrchr(Text.data(), ')');
  for (unsigned I = 2; Field && I != Number; ++I)
    Field = strchr(Field + 1, ' ');
  return Field ? Field + 1 : "";
}

size_t countThreads() {
  char Text[512];
  return strtoul(statistic(threadId(), Text, 20), nullptr, 10);
}

ThreadView viewOfThread(int Id) {
  char Text[512], *Rest;
  const char *UserTime = statistic(Id, Text, 14);
  if (!*UserTime)
    return {};
  const uint64_t InProgram = strtoull(UserTime, &Rest, 10);
  return {strrchr(Text, ')')[2], InProgram + strtoull(Rest, nullptr, 10)};
}

timespec readClock(clockid_t Clock) {
  timespec Time = {};
  systemCall(SYS_clock_gettime, Clock, &Time);
  return Time;
}

bool prepareToFenceOthers() {
  return !systemCall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

bool fenceOthers() {
  return !systemCall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED);
}

int writeAll(int Descriptor, const void *Bytes, size_t Size) {
  for (size_t Done = 0; Done != Size;) {
    const long Written =
        systemCall(SYS_write, Descriptor,
                   static_cast<const char *>(Bytes) + Done, Size - Done);
    pollfd Room = {Descriptor, POLLOUT, 0};
    if (Written > 0)
      Done += Written;
    else if (Written == -EAGAIN)
      sys::ppoll(&Room, 1, nullptr, nullptr);
    else if (Written != -EINTR)
      return Written ? -Written : EIO;
  }
  return 0;
}

bool protect(uintptr_t Page, size_t Size, int Protection) {
  return !systemCall(SYS_mprotect, Page, Size, Protection);
}

void *movePages(void *Pages, size_t OldSize, size_t NewSize, void *Place) {
  // Through the C library, so that a sanitizer learns where they went.
  void *Moved = mremap(Pages, OldSize, NewSize,
                       MREMAP_MAYMOVE | (Place ? MREMAP_FIXED : 0), Place);
  return Moved == MAP_FAILED ? nullptr : Moved;
}

bool isReadable(uintptr_t Low, uintptr_t High) {
  const uintptr_t Page = Low & -actualPageSize();
  return !systemCall(SYS_madvise, Page, High - Page, MADV_POPULATE_READ);
}

/// The fall-back for readSafely. The kernel refuses to write to a pipe from
/// memory that it cannot read, and sends no signal.
static bool readThroughPipe(char *To, uintptr_t From, size_t Size) {
  int Ends[2] = {};
  if (systemCall(SYS_pipe2, Ends, O_CLOEXEC))
    return false;
  while (Size) {
    const long Part = std::min(Size, PageSize);
    if (systemCall(SYS_write, Ends[1], From, Part) != Part ||
        systemCall(SYS_read, Ends[0], To, Part) != Part)
      break;
    To += Part;
    From += Part;
    Size -= Part;
  }
  for (const int End : Ends)
    systemCall(SYS_close, End);
  return !Size;
}

bool readSafely(void *To, uintptr_t From, size_t Size) {
  const iovec Local = {To, Size};
  const iovec Remote = {reinterpret_cast<void *>(From), Size};
  // Name the calling thread, since the process's ID stops working when its
  // first thread exits.
  const long Read =
      systemCall(SYS_process_vm_readv, threadId(), &Local, 1, &Remote, 1, 0);
  if (Read >= 0 || Read == -EFAULT)
    return Read == static_cast<long>(Size);
  return readThroughPipe(static_cast<char *>(To), From, Size);
}

} // namespace tmdb::kernel
